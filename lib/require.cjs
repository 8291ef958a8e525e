// Tools expect a CommonJS file behind the `require` condition. The build makes one of these for each entry point.
// The others stand behind `node-addons`, which of all the tools only Node itself takes, where it cannot require them.
try {
  module.exports = require('./require.js');
} catch (error) {
  if (error.code !== 'ERR_REQUIRE_ESM') throw error;
  throw new Error(
    `Cannot require capture-tags on Node ${process.versions.node}: it needs Node 20.19 or 22.12 or later, with require of ES modules on. Use import instead`,
  );
}
