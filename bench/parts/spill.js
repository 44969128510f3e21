// TPC-H within a small memory limit. The target is for --scale 10.
import { runQuerySuite } from '../support/query-suite.js'
import { SUITE } from './tpch.js'

export default (options) => runQuerySuite({ ...SUITE, memLimit: '1g' }, { ...options, checkOnly: true })
