// An Iceberg REST catalog in memory, with a prefix, pages of one item, and tokens.
import { applyUpdates, metadataJson, parseExactJson } from '../../../../dist/lake/iceberg/index.js'
import { serve } from '../../../support/http.js'

const refuse = (status, type) => ({ status, body: { error: { message: type, type, code: status } } })

export async function startRest(home) {
  const catalog = new Catalog(home)
  const server = await serve((request, body, response) => {
    const reply = catalog.rewrite(catalog.answer(request, String(body)), request)
    response.writeHead(reply.status ?? 200, reply.headers).end(metadataJson(reply.body ?? {}))
  })
  return Object.assign(catalog, server)
}

/** Namespaces are kept with slashes between their levels, and so are the paths of tables and views. */
class Catalog {
  namespaces = new Set()
  tables = new Map()
  views = new Map()
  tokens = new Set(['static'])
  tokensIssued = 0
  tokenSeconds = 3600
  /** Sent with every table. */
  vended = {}
  /** Changes a reply after its request has been applied. */
  rewrite = (reply) => reply

  constructor(home) {
    this.home = home
  }

  answer({ method, url, headers }, text) {
    const { pathname, searchParams: query } = new URL(url, 'http://catalog')
    if (pathname === '/v1/oauth/tokens') return this.#issueToken(new URLSearchParams(text))
    if (!this.tokens.has(headers.authorization?.replace('Bearer ', ''))) return refuse(401, 'NotAuthorizedException')
    if (pathname === '/v1/config') return { body: { defaults: { prefix: 'wrong' }, overrides: { prefix: 'main' } } }
    const [, prefix, resource, namespace, kind, name] = pathname.slice(1).split('/').map(slashed)
    const body = text && parseExactJson(text)
    if (prefix !== 'main') return refuse(404, 'NoSuchWarehouseException')
    if (resource === 'tables') return this.#rename(body)
    if (!kind) return this.#namespace(method, namespace, query, body)
    if (name) return this.#member(method, kind, `${namespace}/${name}`, body)
    if (method === 'POST')
      return { body: { metadata: this.#staged(`${namespace}/${body.name}`, body), ...this.vended } }
    const names = childrenOf(namespace, this[kind].keys()).map((path) => ({ name: path.at(-1) }))
    return page('identifiers', names, query)
  }

  #issueToken(form) {
    if (form.get('client_secret') !== 'secret') return { status: 401, body: { error: 'invalid_client' } }
    const token = `token-${++this.tokensIssued}`
    this.tokens.add(token)
    return { body: { access_token: token, token_type: 'bearer', expires_in: this.tokenSeconds } }
  }

  #namespace(method, namespace, query, body) {
    if (method === 'GET')
      return page('namespaces', childrenOf(slashed(query.get('parent') ?? ''), this.namespaces), query)
    if (method === 'POST') this.namespaces.add(body.namespace.join('/'))
    else this.namespaces.delete(namespace)
    return {}
  }

  #rename({ source, destination }) {
    const [from, to] = [source, destination].map(({ namespace, name }) => [...namespace, name].join('/'))
    this.tables.set(to, this.tables.get(from)).delete(from)
    return {}
  }

  #staged(path, { schema }) {
    const location = `${this.home}/${path}`
    const updates = [
      { action: 'add-schema', schema },
      { action: 'set-location', location },
    ]
    return applyUpdates(undefined, updates, Date.now())
  }

  #member(method, kind, path, body) {
    if (method === 'POST') {
      const base = this.tables.get(path)
      const isStale = ({ type, 'snapshot-id': id }) =>
        type === 'assert-create'
          ? base
          : type === 'assert-ref-snapshot-id' && id && BigInt(id) !== base['current-snapshot-id']
      if (body.requirements.some(isStale)) return refuse(409, 'CommitFailedException')
      this.tables.set(path, applyUpdates(base, body.updates, Date.now()))
    }
    const metadata = this[kind].get(path)
    if (!metadata) return refuse(404, 'NoSuchTableException')
    if (method === 'DELETE') this[kind].delete(path)
    return { body: { metadata, 'metadata-location': `${path}/${metadata.snapshots?.length}`, ...this.vended } }
  }
}

const slashed = (encoded) => decodeURIComponent(encoded).replaceAll('\x1f', '/')

const childrenOf = (parent, paths) =>
  [...paths].map((path) => path.split('/')).filter((levels) => levels.slice(0, -1).join('/') === parent)

function page(key, items, query) {
  const start = Number(query.get('pageToken'))
  return {
    body: { [key]: items.slice(start, start + 1), 'next-page-token': start + 1 < items.length ? `${start + 1}` : null },
  }
}
