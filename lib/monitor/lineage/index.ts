export { Lineage } from './lineage.js'
export { OpenLineageSender, type OpenLineageSettings } from './sender.js'
