// The code of the command and of both transforms. It is built once, and the three entry points load it.
module.exports = { ...require('./cli/main.ts'), ...require('./transform.ts') };
