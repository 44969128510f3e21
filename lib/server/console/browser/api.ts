import type { RefusalJson, SignedIn } from '../shapes.js'

type Parameters = Readonly<Record<string, string>>

/** Unlike a cookie, session storage is not shared with other ports, and is never sent unasked. */
const STORED_AS = 'lakewire'

export class Refused extends Error {
  constructor(
    readonly status: number,
    { message, hint }: Pick<RefusalJson, 'message' | 'hint'>,
  ) {
    super(hint ? `${message}. ${hint}` : message)
  }
}

export function signedIn(): SignedIn | undefined {
  return JSON.parse(sessionStorage.getItem(STORED_AS) ?? 'null') ?? undefined
}

export async function signIn(user: string, password: string): Promise<void> {
  const granted = await request<SignedIn>('sign-in', {}, { method: 'POST', body: JSON.stringify({ user, password }) })
  sessionStorage.setItem(STORED_AS, JSON.stringify(granted))
}

export function signOut(): void {
  sessionStorage.removeItem(STORED_AS)
}

export function get<Data>(path: string, parameters: Parameters, signal?: AbortSignal): Promise<Data> {
  return request(path, parameters, { signal })
}

export function post(path: string, parameters: Parameters): Promise<unknown> {
  return request(path, parameters, { method: 'POST' })
}

async function request<Data>(path: string, parameters: Parameters, init: RequestInit): Promise<Data> {
  const token = signedIn()?.token
  const headers = token === undefined ? undefined : { authorization: `Bearer ${token}` }
  const response = await fetch(`console/api/${path}?${new URLSearchParams(parameters)}`, { ...init, headers }).catch(
    (cause) => Promise.reject(new Error('The gateway does not answer.', { cause })),
  )
  if (response.ok) return response.json()
  const isJson = response.headers.get('content-type') === 'application/json'
  throw new Refused(response.status, isJson ? await response.json() : { message: await response.text() })
}
