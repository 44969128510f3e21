// Makes the requests that the console's page makes. It is not `fetch`, which would not let a test set Host.
import { once } from 'node:events'
import http from 'node:http'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'

export async function request({ httpUrl }, path, { body, ...options } = {}) {
  const [response] = await once(
    http.request(new URL(path, httpUrl), { agent: false, ...options }).end(body),
    'response',
  )
  const answer = await text(response)
  const isJson = response.headers['content-type'] === 'application/json'
  return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(answer) : answer }
}

export function trySignIn(gateway, user, password, options) {
  const body = JSON.stringify({ user, password })
  return request(gateway, 'console/api/sign-in', { method: 'POST', body, ...options })
}

export function holding(gateway, token) {
  const call = (method) => (path, parameters, headers) =>
    request(gateway, `console/api/${path}?${new URLSearchParams(parameters)}`, {
      method,
      headers: { authorization: `Bearer ${token}`, ...headers },
    })
  return { token, get: call('GET'), post: call('POST') }
}

export async function signIn(gateway, user, password) {
  return holding(gateway, (await trySignIn(gateway, user, password)).body.token)
}

/** The first value of the probe that is not falsy. */
export async function eventually(probe) {
  for (;;) {
    const value = await probe()
    if (value) return value
    await sleep(50)
  }
}
