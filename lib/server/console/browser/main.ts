// Shows the page that the address names, once someone is signed in.
import { get, Refused, signedIn, signIn, signOut } from './api.js'
import { button, h, show } from './dom.js'
import { logPage } from './log-page.js'
import type { ConsolePage } from './page.js'
import { poolsPage } from './pools-page.js'
import { queryPage } from './query-page.js'
import { runningPage } from './running-page.js'
import { askToSignIn } from './sign-in.js'
import { tablePage, tablesPage } from './tables-page.js'

const TABS = ['Running', 'Pools', 'Log', 'Tables'] as const

const PAGES = new Map<string, readonly [ConsolePage, (typeof TABS)[number]]>([
  ['pools', [poolsPage, 'Pools']],
  ['log', [logPage, 'Log']],
  ['query', [queryPage, 'Log']],
  ['tables', [tablesPage, 'Tables']],
  ['table', [tablePage, 'Tables']],
])

const tabs = TABS.map((title) => h('a', { href: `#${title.toLowerCase()}` }, title))
const account = h('div', 'account')
const fault = h('p', { class: 'fault', role: 'alert' })
const main = h('main', { tabindex: -1 })
let shown = new AbortController()

function showPage(): void {
  if (!signedIn()) return
  shown.abort()
  shown = new AbortController()
  const { signal } = shown
  const [name = '', query] = location.hash.slice(1).split('?')
  const [page, title] = PAGES.get(name) ?? [runningPage, 'Running']
  for (const tab of tabs) tab.ariaCurrent = tab.textContent === title ? 'page' : null
  document.title = `${title} · Lakewire`

  function report(error?: unknown): void {
    if (signal.aborted) return
    if (error instanceof Refused && error.status === 401) void enter('automatically')
    else showFault(error)
  }

  showFault()
  show(main)
  main.focus({ preventScroll: true })
  page({ main, parameters: new URLSearchParams(query), signal, report }).catch(report)
}

function showFault(error?: unknown): void {
  const text = error instanceof Error ? error.message : ''
  // A screen reader would announce it again at each refresh.
  if (fault.textContent !== text) show(fault, text)
}

/** A gateway that asks for no passwords is entered as its administrator, unless the user wants another role. */
async function enter(how: 'automatically' | 'by asking'): Promise<void> {
  shown.abort()
  signOut()
  show(account)
  showFault()
  try {
    const { authenticates } = await get<{ authenticates: boolean }>('gateway', {})
    if (authenticates || how === 'by asking') await askToSignIn(main, authenticates)
    else await signIn('postgres', '')
    start()
  } catch (error) {
    showFault(error)
  }
}

function start(): void {
  const leave = button('Sign out', '', () => enter('by asking'))
  show(account, h('span', '', signedIn()?.user), leave)
  showPage()
}

const brand = h('a', { class: 'brand', href: '#running' }, h('img', { src: 'console/icon.svg', alt: '' }), 'Lakewire')
show(document.body, h('header', 'top', brand, h('nav', '', ...tabs), account), fault, main)
addEventListener('hashchange', showPage)
if (signedIn()) start()
else await enter('automatically')
