#!/usr/bin/env node
// Each running DuckDB query holds a libuv thread, and the pool's size is fixed at its first use. Loading an ES module
// is such a use, which is why this one file is CommonJS.
process.env.UV_THREADPOOL_SIZE ??= '128'

import('../dist/server/startup/command-line.js').then(({ main }) => main(process.argv.slice(2)))
