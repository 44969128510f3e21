import type { ColumnDescription } from '../../types/index.js'
import { binaryEncoder } from './binary.js'
import type { CopyEncoder } from './encoder.js'
import type { CopyOptions } from './options.js'
import { textEncoder } from './text.js'

export async function createEncoder(options: CopyOptions, columns: readonly ColumnDescription[]): Promise<CopyEncoder> {
  // apache-arrow is slow to load, and most gateways never need it here.
  if (options.format === 'arrow') return (await import('./arrow.js')).arrowEncoder(columns)
  return options.format === 'binary' ? binaryEncoder(columns) : textEncoder(options, columns)
}
