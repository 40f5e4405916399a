import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { clientOf, globalId } from '../support/graphql.js';
import { walkEdges } from './api.js';
import { createTracker, TRACKER_SCRIPT } from './issue-tracker.js';

const database = await createDatabase(TRACKER_SCRIPT);
const { rows } = database;

const [NOBODY, FERN, MOSS] = [null, 1, 2];
const VISIBLE_ISSUES = `(select i.* from issues i join repositories r on r.id = repository_id
                         where not is_private or owner_id = $1)`;

describe.each([
  ['graphql-js', false],
  ['the compiled executor', true],
])('an issue tracker on %s', (_, compile) => {
  const { layer, schema } = createTracker(database.db);
  const run = clientOf(database, layer, schema, { compile });
  const as = (userId) => ({
    data: (query, options) => run.data(query, { statements: 1, ...options, context: { userId } }),
  });

  it('finds the viewer, a user, a repository and an issue, in one statement each', async () => {
    const query = `{
      viewer { login isViewer }
      user(login: "moss") { isViewer repositories { totalCount nodes { nameWithOwner } } }
      repository(owner: "moss", name: "garden") { owner { login } issue(number: 2) { title } none: issue(number: 99) { id } }
    }`;
    const [issue] = await rows('select title from issues where repository_id = 2 and number = 2');
    const repository = { owner: { login: 'moss' }, issue, none: null };
    const user = { isViewer: false, repositories: { totalCount: 1, nodes: [{ nameWithOwner: 'moss/garden' }] } };
    const viewer = { login: 'fern', isViewer: true };
    expect(await as(FERN).data(query, { statements: 3 })).toEqual({ viewer, user, repository });
    expect(await as(NOBODY).data(query, { statements: 3 })).toEqual({ viewer: null, user, repository });
  });

  it.each([NOBODY, FERN, MOSS])('lists issues with their labels and reactions for viewer %s', async (userId) => {
    const { repository } = await as(userId).data(`{ repository(owner: "fern", name: "garden") {
      issues(states: [OPEN]) { nodes {
        number author { login }
        labels { nodes { name issues { totalCount } } }
        reactionGroups { content total viewerHasReacted }
      } } } }`);
    const expected = await rows(
      `select number, (select json_build_object('login', login) from users where id = author_id) as author,
         json_build_object('nodes', array(
           select json_build_object('name', name, 'issues',
             json_build_object('totalCount', (select count(*) from issue_labels where label_id = l.id)))
           from labels l join issue_labels on label_id = l.id where issue_id = i.id order by l.id)) as labels,
         to_json(array(
           select json_build_object('content', content, 'total', count(*),
                                    'viewerHasReacted', count(*) filter (where user_id = $1) > 0)
           from reactions where issue_id = i.id group by content order by content)) as "reactionGroups"
       from issues i where repository_id = 1 and state = 'OPEN' order by number desc`,
      [userId],
    );
    expect(expected).toHaveLength(3);
    expect(repository.issues.nodes).toEqual(expected);
  });

  it('walks a timeline of three tables', async () => {
    const edges = await walkEdges(as(FERN), {
      around: (args, selection) =>
        `{ repository(owner: "fern", name: "garden") { issue(number: 1) { timelineItems(${args}) ${selection} } } }`,
      find: (data) => data.repository.issue.timelineItems,
      edge: `node { __typename ... on IssueComment { body } ... on LabeledEvent { label { name } }
                    ... on ClosedEvent { actor { login } } }`,
    });
    const expected = await rows(`
      select node from (
        select issue_id, created_at, 0 as member, id as n, null::uuid as u,
               json_build_object('__typename', 'IssueComment', 'body', body) as node from comments
        union all
        select issue_id, created_at, 1, null, e.id,
               json_build_object('__typename', 'LabeledEvent', 'label', json_build_object('name', name))
        from label_events e join labels l on l.id = label_id
        union all
        select issue_id, created_at, 2, round, null,
               json_build_object('__typename', 'ClosedEvent', 'actor', json_build_object('login', login))
        from close_events join users on id = actor_id) items
      where issue_id = 3 order by created_at, member, n, u`);
    expect(new Set(expected.map(({ node }) => node.__typename)).size).toBe(3);
    expect(edges).toEqual(expected);
  });

  it.each([FERN, MOSS])('searches the issues that viewer %s may see, best match first', async (userId) => {
    const edges = await walkEdges(as(userId), {
      around: (args, selection) => `{ search(query: "leaks", ${args}) ${selection} }`,
      find: (data) => data.search,
      edge: 'rank node { id }',
      size: 4,
    });
    const expected = await rows(
      `select id, ts_rank(to_tsvector('english', title), 'leak') as rank from ${VISIBLE_ISSUES} i
       where title like '%leak%' order by rank desc, id desc`,
      [userId],
    );
    expect(edges).toEqual(expected.map(({ id, rank }) => ({ rank, node: { id: globalId(`Issue:${id}`) } })));
  });

  it('hides a private repository and all that is in it from others', async () => {
    const query = `{ repository(owner: "moss", name: "cellar") { id issue(number: 2) {
      id labels { nodes { id } } timelineItems { nodes { __typename ... on Node { id } } } } } }`;
    expect(await as(FERN).data(query)).toEqual({ repository: null });
    const { repository } = await as(MOSS).data(query);
    const { issue } = repository;
    const items = new Map(issue.timelineItems.nodes.map((item) => [item.__typename, item]));
    expect(items.size).toBe(3);
    for (const { id } of [repository, issue, issue.labels.nodes[0], ...items.values()]) {
      expect(await as(MOSS).data(`{ node(id: "${id}") { id } }`)).toEqual({ node: { id } });
      expect(await as(FERN).data(`{ node(id: "${id}") { id } }`)).toEqual({ node: null });
    }
    for (const userId of [NOBODY, FERN, MOSS]) {
      const { user } = await as(userId).data('{ user(login: "fern") { issues { totalCount } } }');
      const count = `select count(*)::int as "totalCount" from ${VISIBLE_ISSUES} i where author_id = 1`;
      expect([user.issues]).toEqual(await rows(count, [userId]));
    }
  });
});
