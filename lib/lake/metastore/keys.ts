import type { TableName } from '../table/index.js'
import { type EntryChange, STORED } from './sections.js'

/** How the keys of a section are stored. `parse` gives undefined for text that is no such key. */
export type KeyFormat<Key> = Readonly<{ format(key: Key): string; parse(text: string): Key | undefined }>

export const keyOfName = ({ schema, name }: TableName): string => JSON.stringify([schema, name])

function nameOfKey(key: string): TableName | undefined {
  if (!/^\["(?:[^"\\]|\\.)*","(?:[^"\\]|\\.)*"\]$/.test(key)) return undefined
  const [schema, name] = JSON.parse(key)
  return { schema, name }
}

export const TEXT_KEY: KeyFormat<string> = { format: (key) => key, parse: (text) => text }

export const RELATION_KEY: KeyFormat<TableName> = { format: keyOfName, parse: nameOfKey }

/** The relation that a change is about, if its entry is keyed by the name of one. */
export const relationOf = (change: EntryChange): TableName | undefined => nameOfKey(change[STORED].key)
