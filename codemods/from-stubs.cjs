// jscodeshift loads a transform with require, and expects the function itself.
module.exports = require('./core.cjs').fromStubs;
