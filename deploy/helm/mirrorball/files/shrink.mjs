// Kubernetes removes surplus pods at once, but takes a minute or more to show the others a new ConfigMap. In between,
// a slice would have no process. So the number of partitions goes down first.
try {
  if ((await call('/v1/rib')).partitions > wanted) {
    await call('/v1/rib', 'PUT', JSON.stringify({ partitions: wanted }));
    await served();
    console.log(`${wanted} partitions now serve.`);
  }
} catch (error) {
  // The upgrade may be what mends the router.
  console.error(`Upgrading without a look at the partitions: ${error.message}`);
}
