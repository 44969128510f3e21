// The console in headless Chromium. It leaves a screenshot of each page, light and dark, in .cache/console.
import assert from 'node:assert/strict'
import path from 'node:path'
import { chromium } from 'playwright-core'
import { defer, scratchFolder } from '../../scripts/harness/cleanup.js'
import { startConfigured } from '../../scripts/harness/gateway.js'
import { CACHE, ROOT, systemProgram } from '../../scripts/harness/install.js'
import { connect } from '../../scripts/harness/postgres.js'
import { run } from '../../scripts/harness/processes.js'
import { check } from '../support/check.js'

const PASSWORD = 'console check'
const MARKUP = '<img src=x onerror=alert(1)>'

const SETUP = [
  'create table visits as select n as id from generate_series(1, 4000000) n',
  'create table order_totals as select customer_id, sum(total) as spent from orders group by 1',
  'insert into order_totals select customer_id, 0 from customers where customer_id < 10',
  'create view big_spenders as select name, spent from order_totals join customers using (customer_id)',
  `create table "${MARKUP}" ("${MARKUP}" int)`,
  `create role analyst login password '${PASSWORD}'`,
  'grant select on customers to analyst',
]

const SLOW = 'select max(md5(repeat(id::text, 1000))) from visits'

const REVENUE = `select c.country, count(*) as orders,
  sum(o.total) as revenue
from orders o
  join customers c using (customer_id)
where o.ordered_at >= '2025-10-01'
group by 1
order by revenue desc`

async function openBrowser(url) {
  const browser = await chromium.launch({ executablePath: await systemProgram('chromium', 'chromium') })
  defer(() => browser.close())
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 } })
  page.setDefaultTimeout(60_000)
  const faults = []
  page.on('pageerror', (error) => faults.push(error.message))
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()))
  page.on('request', (request) => request.url().startsWith(url) || faults.push(`asked for ${request.url()}`))
  await page.goto(url)
  return { page, faults }
}

async function photograph(page, name) {
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme })
    await page.screenshot({ path: path.join(CACHE, 'console', `${name}-${colorScheme}.png`) })
  }
}

const follow = (page, name) => page.getByRole('link', { name }).first().press('Enter')

async function signIn(page, user, password) {
  await page.getByLabel('Role').fill(user)
  await page.getByLabel('Password').fill(password)
  await page.keyboard.press('Enter')
}

async function takesPasswords(page) {
  await signIn(page, 'postgres', 'a guess')
  await page.getByText('password authentication failed').waitFor()
  await photograph(page, 'sign-in')
  await signIn(page, 'postgres', PASSWORD)
  await page.getByText('Nothing is running').waitFor()
}

async function watchesAndCancels(page, address) {
  const [first, second] = [await connect(address), await connect(address)]
  for (const client of [first, second]) await client.query('set request_pool = batch; set threads = 1')
  const cards = page.getByRole('listitem')
  const running = first.query(SLOW).catch((error) => error)
  await page.waitForFunction(() => document.querySelector('progress')?.value > 0)
  const queued = second.query(REVENUE).catch((error) => error)
  await cards.getByText('queued').waitFor()
  const seen = await page.getByRole('progressbar').first().getAttribute('value')
  await cards.first().getByRole('button', { name: 'Cancel' }).focus()
  await page.waitForFunction((before) => document.querySelector('progress').value > before, Number(seen))
  await photograph(page, 'running')
  // The button has kept the focus through a refresh.
  await page.keyboard.press('Enter')
  assert.equal((await running).code, '57014')
  assert.equal((await queued).command, 'SELECT')
  await page.getByText('Nothing is running').waitFor()
}

async function chartsPools(page) {
  await follow(page, 'Pools')
  await page.locator('section', { hasText: 'batch' }).getByRole('img', { name: 'Queued, at most 1' }).waitFor()
  await photograph(page, 'pools')
}

async function opensPlan(page) {
  await follow(page, 'Log')
  await page.getByRole('row', { name: SLOW }).getByText('canceled').waitFor()
  await photograph(page, 'log')
  await follow(page, 'select c.country')
  const join = page.locator('.plan li', { has: page.locator('> details', { hasText: 'Join' }) })
  await join.waitFor()
  for (const table of ['orders', 'customers']) {
    assert.match(await join.locator('summary', { hasText: `Scan ${table}` }).innerText(), /\d ms.*\d rows/s)
  }
  await photograph(page, 'plan')
  await join.locator('summary', { hasText: 'Scan orders' }).press('Enter')
  await join.locator('dd:visible', { hasText: /\d+ of \d+ files/ }).waitFor()
}

async function showsTables(page) {
  await follow(page, 'Tables')
  await page.getByRole('link', { name: 'order_totals' }).waitFor()
  await photograph(page, 'tables')
  await follow(page, 'order_totals')
  await page.getByRole('list', { name: 'Made from' }).getByText('total → spent').waitFor()
  await page.getByRole('list', { name: 'Used by' }).getByText('public.big_spenders').waitFor()
  await page.getByText('2 data files and 0 delete files').waitFor()
  assert.equal(await page.getByRole('row', { name: 'append' }).count(), 2)
  await photograph(page, 'table')
}

async function keepsText(page) {
  await follow(page, 'Tables')
  await follow(page, MARKUP)
  await page.getByRole('heading', { name: `public.${MARKUP}` }).waitFor()
  assert.equal(await page.locator('main img').count(), 0)
  await follow(page, 'Log')
  await page.getByRole('link', { name: MARKUP }).waitFor()
  assert.equal(await page.locator('main img').count(), 0)
}

async function keepsToGrants(page) {
  await page.getByRole('button', { name: 'Sign out' }).press('Enter')
  await signIn(page, 'analyst', PASSWORD)
  await follow(page, 'Tables')
  await page.getByRole('link', { name: 'customers' }).waitFor()
  assert.deepEqual(await page.getByRole('main').getByRole('link').allInnerTexts(), ['customers'])
}

export default async function webConsole() {
  const warehouse = path.join(scratchFolder('console'), 'warehouse')
  await run(process.execPath, [path.join(ROOT, 'demo/make-warehouse.js'), warehouse])
  const gateway = await startConfigured(warehouse, {
    authentication: { administrator_password: PASSWORD },
    pools: { batch: { max_running: 1, queue_timeout: '10min' } },
  })
  const address = { ...gateway.address, password: PASSWORD }
  const client = await connect(address)
  for (const sql of SETUP) await client.query(sql)

  const { page, faults } = await openBrowser(gateway.httpUrl)
  await check('signs in with the right password only', () => takesPasswords(page))
  await check('watches a query advance, and cancels it by keyboard', () => watchesAndCancels(page, address))
  await check('charts the queue that there was', () => chartsPools(page))
  await check('finds a query in the log, and opens its plan', () => opensPlan(page))
  await check("shows a table's snapshots, files and lineage", () => showsTables(page))
  await check('shows markup in names and SQL as text', () => keepsText(page))
  await check('shows another role only its own tables', () => keepsToGrants(page))
  await check('no script fails, breaks the policy or asks another site', () => assert.deepEqual(faults, []))
}
