import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'

/** What PostgreSQL shows in the place of another user's query. */
export const HIDDEN_SQL = '<insufficient privilege>'

/** Tells whose SQL the caller's current role may read. */
export async function visibilityFor(
  { context, catalog }: Caller,
  postgres: EmbeddedPostgres,
): Promise<(user: string) => boolean> {
  const { superuser = false } = (await postgres.findRole(context.role, catalog)) ?? {}
  return (user) => superuser || user === context.role
}
