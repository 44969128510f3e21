import { badRequest } from './errors.js'

const DEFAULT_PAGE_SIZE = 1000

export type NamePage = Readonly<{ names: string[]; next: string | null }>

/** A token is the last name of its page, so any gateway can go on from it, whatever has come or gone meanwhile. */
export function pageOf(names: Iterable<string>, query: URLSearchParams): NamePage {
  const sorted = [...new Set(names)].sort()
  const [token, size] = [query.get('pageToken'), Number(query.get('pageSize') ?? DEFAULT_PAGE_SIZE)]
  if (!Number.isInteger(size) || size < 1) throw badRequest('pageSize must be a positive integer')
  // A client that sends no token may know nothing of pages.
  if (token === null) return { names: sorted, next: null }
  const last = Buffer.from(token, 'base64url').toString()
  if (tokenOf(last) !== token) throw badRequest('pageToken is not one that this catalog gave out')
  const rest = sorted.filter((name) => name > last)
  return { names: rest.slice(0, size), next: rest.length > size ? tokenOf(rest[size - 1] as string) : null }
}

const tokenOf = (name: string): string => Buffer.from(name).toString('base64url')

/** The reply that lists the tables or views of a namespace. */
export function identifierPage(namespace: readonly string[], all: Iterable<string>, query: URLSearchParams): object {
  const { names, next } = pageOf(all, query)
  return { identifiers: names.map((name) => ({ namespace, name })), 'next-page-token': next }
}
