import type { Catalog } from '../../lake/catalog/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'

/** What PostgreSQL shows in the place of another user's query. */
export const HIDDEN_SQL = '<insufficient privilege>'

/** Tells whose SQL a role may read. */
export async function visibilityFor(
  role: string,
  catalog: Catalog,
  postgres: EmbeddedPostgres,
): Promise<(user: string) => boolean> {
  const { superuser = false } = (await postgres.findRole(role, catalog)) ?? {}
  return (user) => superuser || user === role
}
