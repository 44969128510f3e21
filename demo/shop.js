// Invents two years of trade for a coffee roaster's web shop. Money is in cents, as decimals of scale 2 are stored.

const DAY_MS = 86_400_000
const OPENING_MS = Date.UTC(2024, 0, 1)
const DAYS = 731
const CUSTOMERS = 4000

const CITIES = [
  ['Berlin', 'Germany'],
  ['Berlin', 'Germany'],
  ['Hamburg', 'Germany'],
  ['München', 'Germany'],
  ['Amsterdam', 'Netherlands'],
  ['Utrecht', 'Netherlands'],
  ['Paris', 'France'],
  ['Lyon', 'France'],
  ['København', 'Denmark'],
  ['Wien', 'Austria'],
  ['Kraków', 'Poland'],
]
const GIVEN_NAMES = 'Anna Bram Chloé David Elif Freja Hugo Ines Jonas Kasia Lars Mina Noah Olga Piotr Sanne'.split(' ')
const SURNAMES = 'Bakker Dubois Fischer Hansen Jansen Kowal Larsen Martin Nowak Petit Schäfer Visser Yılmaz'.split(' ')

// Best sellers first.
const PRODUCTS = [
  ['House Espresso 250 g', 'Coffee', 1090, ['blend', 'dark']],
  ['Ethiopia Guji 250 g', 'Coffee', 1450, ['single origin', 'light']],
  ['Colombia Huila 250 g', 'Coffee', 1290, ['single origin', 'medium']],
  ['House Espresso 1 kg', 'Coffee', 3600, ['blend', 'dark']],
  ['Paper Filters', 'Accessories', 590, ['filter']],
  ['Kenya Nyeri 250 g', 'Coffee', 1590, ['single origin', 'light']],
  ['Decaf Brazil 250 g', 'Coffee', 1190, ['decaf', 'medium']],
  ['Sencha 100 g', 'Tea', 980, ['green']],
  ['Earl Grey 100 g', 'Tea', 790, ['black']],
  ['Stoneware Mug', 'Accessories', 1800, ['gift']],
  ['Ceramic Dripper', 'Equipment', 2400, ['filter', 'gift']],
  ['French Press', 'Equipment', 3400, ['gift']],
  ['Gooseneck Kettle', 'Equipment', 6900, ['filter']],
  ['Hand Grinder', 'Equipment', 11900, ['gift']],
]

// Orders in each month against a plain one: a summer lull, and presents in December.
const SEASON = [1, 1, 1, 0.95, 0.9, 0.8, 0.75, 0.8, 1, 1.1, 1.35, 1.6]

/** Numbers from 0 up to 1, the same ones for the same seed (the Park–Miller generator). */
export function seededRandom(seed) {
  const modulus = 2 ** 31 - 1
  let state = (seed * 2_654_435) % modulus || 1
  return () => {
    state = (state * 48_271) % modulus
    return state / modulus
  }
}

export function inventShop(random) {
  const below = (limit) => Math.floor(random() * limit)
  const pick = (items) => items[below(items.length)]
  const products = PRODUCTS.map(([name, category, price, tags], i) => [i + 1, name, category, BigInt(price), tags])
  const joiningDay = (i) => Math.floor(((i - 400) * DAYS) / (CUSTOMERS - 400))
  const customers = Array.from({ length: CUSTOMERS }, (_, i) => {
    const name = `${pick(GIVEN_NAMES)} ${pick(SURNAMES)}`
    const segment = random() < 0.06 ? 'café' : 'home'
    return [i + 1, name, ...pick(CITIES), segment, OPENING_MS / DAY_MS + joiningDay(i)]
  })

  const orders = []
  const items = []
  const addOrder = (day, [customerId, , , , segment]) => {
    const id = BigInt(orders.length + 1)
    const time = BigInt(OPENING_MS + day * DAY_MS + (6 * 3600 + below(16 * 3600)) * 1000) * 1000n
    const chosen = new Set(Array.from({ length: 1 + below(4) }, () => products[below(1 + below(products.length))]))
    let total = 0n
    for (const [productId, , , price] of chosen) {
      const quantity = 1 + below(segment === 'café' ? 12 : 2)
      items.push([id, time, productId, quantity, price])
      total += price * BigInt(quantity)
    }
    const status = day > DAYS - 4 ? 'shipped' : random() < 0.03 ? 'returned' : 'delivered'
    orders.push([id, customerId, time, pick(['web', 'web', 'app', 'subscription']), status, total])
  }
  for (let day = 0; day < DAYS; day++) {
    const joined = customers.findLastIndex((_, i) => joiningDay(i) <= day) + 1
    const month = new Date(OPENING_MS + day * DAY_MS).getUTCMonth()
    const count = Math.round((20 + day / 20) * SEASON[month] * (0.8 + 0.4 * random()))
    for (let i = 0; i < count; i++) addOrder(day, customers[below(joined)])
  }
  return { products, customers, orders, items }
}
