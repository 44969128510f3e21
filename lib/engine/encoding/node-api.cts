// Importing this package has Node scan its hundred CommonJS files for their exports, which takes three times as long
// as requiring it, in every thread that starts.
import nodeApi = require('@duckdb/node-api')

export = nodeApi
