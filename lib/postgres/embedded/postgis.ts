import { createRequire } from 'node:module'
import type { Extensions } from '@electric-sql/pglite'
import { SqlError } from '../../common/errors/index.js'

const PACKAGE = '@electric-sql/pglite-postgis'

/** In pg_catalog its functions are found whatever the search path, and its tables are not taken for the lake's. */
export const POSTGIS_SETUP = `
  set allow_system_table_mods = on;
  create extension postgis schema pg_catalog;
  reset allow_system_table_mods;`

export function requirePostgis(): void {
  try {
    createRequire(import.meta.url).resolve(PACKAGE)
  } catch (cause) {
    const message = `the setting "geospatial" needs the package ${PACKAGE}, which is not installed`
    throw new SqlError('config_file_error', message, { cause })
  }
}

export async function postgisExtensions(): Promise<Extensions> {
  const { postgis } = await import('@electric-sql/pglite-postgis')
  return { postgis }
}
