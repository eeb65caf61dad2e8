try {
  await served();
  for (const { name, state } of (await call('/v1/actors')).actors) console.log(name, state);
} catch (error) {
  console.error(`The router is not whole: ${error.message}`);
  process.exitCode = 1;
}
