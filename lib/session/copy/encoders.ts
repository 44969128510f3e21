import type { ColumnDescription } from '../../common/types/index.js'
import { binaryEncoder } from './binary.js'
import type { CopyEncoder } from './encoder.js'
import type { CopyOptions } from './options.js'
import { textEncoder } from './text.js'

/** apache-arrow is slow to load, and most gateways never need it here. */
export const loadArrowOutput = (): Promise<typeof import('./arrow.js')> => import('./arrow.js')

export async function createEncoder(options: CopyOptions, columns: readonly ColumnDescription[]): Promise<CopyEncoder> {
  if (options.format === 'arrow') return (await loadArrowOutput()).arrowEncoder(columns)
  return options.format === 'binary' ? binaryEncoder(columns) : textEncoder(options, columns)
}
