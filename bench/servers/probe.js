// Loaded into every server. It tells the harness what the process has used, and ends it if the harness is gone.
let peakRss = 0;
const sample = () => {
  peakRss = Math.max(peakRss, process.memoryUsage.rss());
};
setInterval(sample, 100).unref();

process.on('message', () => {
  sample();
  const { rss, heapUsed } = process.memoryUsage();
  const { user, system } = process.cpuUsage();
  process.send({ rss, peakRss, heapUsed, cpuMs: (user + system) / 1000 });
  peakRss = 0;
});
process.on('disconnect', () => process.exit());
process.channel.unref();
