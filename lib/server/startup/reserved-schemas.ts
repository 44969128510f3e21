import type { Logger } from 'pino'
import type { Catalog } from '../../lake/catalog/index.js'
import { isReservedSchema } from '../../postgres/embedded/index.js'

/** Nothing else would tell the owner of such a schema why its tables are missing. */
export async function warnOfReservedSchemas(catalog: Catalog, log: Logger): Promise<void> {
  for (const schema of (await catalog.list()).schemas.filter(isReservedSchema)) {
    log.warn({ schema }, 'a schema is left out, because PostgreSQL reserves its name')
  }
}
