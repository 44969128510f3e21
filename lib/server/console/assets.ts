import { readFile } from 'node:fs/promises'
import type { HttpReply } from '../http/index.js'

const SCRIPTS = new URL('browser/', import.meta.url)
const ASSETS = new URL('../../../assets/', import.meta.url)

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  html: 'text/html',
  css: 'text/css',
  svg: 'image/svg+xml',
  js: 'text/javascript',
}

/** With Trusted Types and no policy for them, the browser refuses to parse any string as markup or script. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ')

const NOT_FOUND: HttpReply = { status: 404, body: 'not found\n' }

/** One of the page's own files, which hold no data. */
export async function asset(name: string): Promise<HttpReply> {
  const [, extension] = /^[a-z-]{1,50}\.(html|css|svg|js)$/.exec(name) ?? []
  if (!extension) return NOT_FOUND
  const headers = {
    'content-type': `${MEDIA_TYPES[extension]}; charset=utf-8`,
    'content-security-policy': POLICY,
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    'referrer-policy': 'same-origin',
  }
  try {
    return { headers, body: await readFile(new URL(name, extension === 'js' ? SCRIPTS : ASSETS)) }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return NOT_FOUND
    throw error
  }
}
