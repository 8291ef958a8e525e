#!/usr/bin/env node
require('./core.cjs').main(require('../package.json').version);
