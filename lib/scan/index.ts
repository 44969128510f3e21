export { type OpenScan, openScan } from './open-scan.js'
export { splitScan } from './split.js'
export { Staging } from './staging.js'
export { identifier, textSql, typeSql } from './syntax.js'
