/** Runs a recorded statement under EXPLAIN, and sums up what its scans read. */
export async function explain(pool, { text, values }) {
  const { rows } = await pool.query(`explain (analyze, buffers, format json) ${text}`, values);
  const root = rows[0]['QUERY PLAN'][0].Plan;
  const flatten = (node) => [node, ...(node.Plans ?? []).flatMap(flatten)];
  const nodes = flatten(root);
  const read = (node) => (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'];
  return {
    types: nodes.map((node) => node['Node Type']),
    rowsRead: nodes.filter((node) => node['Relation Name']).reduce((sum, node) => sum + read(node), 0),
    buffers: root['Shared Hit Blocks'] + root['Shared Read Blocks'],
  };
}
