// Usage: node demo/make-warehouse.js <folder>
// Writes a small shop's customers, products and orders as Iceberg tables. The rows are the same every time.
import fs from 'node:fs'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import { inventShop, seededRandom } from './shop.js'
import { TableWriter } from './table-writer.js'

const TABLES = {
  customers: {
    comment: 'Everyone who has an account',
    columns: [
      ['customer_id', 'int'],
      ['name', 'string'],
      ['city', 'string'],
      ['country', 'string'],
      ['segment', 'string', 'Whether the customer buys for a home or for a café'],
      ['joined_on', 'date'],
    ],
    partition: { name: 'country', transform: 'identity', 'source-id': 4 },
  },
  products: {
    comment: 'What the shop sells',
    columns: [
      ['product_id', 'int'],
      ['name', 'string'],
      ['category', 'string'],
      ['price', 'decimal(8, 2)', 'In euros, tax included'],
      ['tags', { type: 'list', 'element-id': 6, element: 'string', 'element-required': false }],
    ],
  },
  orders: {
    comment: 'One row for each order, loaded every quarter',
    columns: [
      ['order_id', 'long'],
      ['customer_id', 'int'],
      ['ordered_at', 'timestamptz'],
      ['channel', 'string', 'web, app or subscription'],
      ['status', 'string', 'shipped, delivered or returned'],
      ['total', 'decimal(10, 2)', 'In euros: the sum of its items'],
    ],
    partition: { name: 'ordered_at_month', transform: 'month', 'source-id': 3 },
  },
  order_items: {
    comment: 'One row for each product in an order',
    columns: [
      ['order_id', 'long'],
      ['ordered_at', 'timestamptz'],
      ['product_id', 'int'],
      ['quantity', 'int'],
      ['unit_price', 'decimal(8, 2)', 'In euros, at the time of the order'],
    ],
    partition: { name: 'ordered_at_month', transform: 'month', 'source-id': 2 },
  },
}

const CREATED_MS = Date.UTC(2024, 0, 1)

function createTable(connection, folder, name) {
  const { comment, columns, partition } = TABLES[name]
  return TableWriter.create(connection, {
    root: path.resolve(folder, name),
    fields: columns.map(([column, type, doc], i) => ({ id: i + 1, name: column, required: false, type, doc })),
    partitionFields: partition ? [partition] : [],
    properties: { comment },
    timestampMs: CREATED_MS,
  })
}

/** Makes a snapshot of each quarter's rows, dated at the quarter's end. */
async function loadByQuarter(table, rows) {
  const column = table.schema.fields.findIndex(({ name }) => name === 'ordered_at')
  const quarterStart = (quarter) => Date.UTC(2024, 3 * quarter)
  for (let quarter = 0; quarter < 8; quarter++) {
    const [start, end] = [quarterStart(quarter), quarterStart(quarter + 1)]
    const batch = rows.filter((row) => row[column] >= start * 1000 && row[column] < end * 1000)
    await table.append(batch, { timestampMs: end })
  }
}

async function makeWarehouse(folder) {
  const { customers, products, orders, items } = inventShop(seededRandom(2024))
  const connection = await (await DuckDBInstance.create()).connect()
  const create = (name) => createTable(connection, folder, name)
  await (await create('customers')).append(customers, { timestampMs: CREATED_MS })
  await (await create('products')).append(products, { timestampMs: CREATED_MS })
  await loadByQuarter(await create('orders'), orders)
  await loadByQuarter(await create('order_items'), items)
}

const [folder] = process.argv.slice(2)
if (!folder || Object.keys(TABLES).some((name) => fs.existsSync(path.join(folder, name)))) {
  console.error(folder ? `${folder} already holds a demo table` : 'usage: node demo/make-warehouse.js <folder>')
  process.exit(1)
}
await makeWarehouse(folder)
