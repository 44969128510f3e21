import avsc from 'avsc'

// avsc has no public way to put off the decoding of a value, so this file uses the methods by which its types read.
// That is why package.json pins its version.

type Tap = { pos: number; readLong(): number; isValid(): boolean }
type AvscType<Item> = Readonly<{ _read(tap: Tap): Item; _skip(tap: Tap): void }>

/** An array of pairs with whole numbers for keys, as it was stored. Only a value that is asked for is decoded. */
export class PackedMap<Item> {
  constructor(
    private readonly tap: Tap,
    private readonly start: number,
    readonly bytes: number,
    private readonly values: AvscType<Item>,
  ) {}

  /** An empty array is the one byte that ends every array. */
  get isEmpty(): boolean {
    return this.bytes === 1
  }

  get(key: number): Item | undefined {
    this.tap.pos = this.start
    return seek(this.tap, this.values, key) ? this.values._read(this.tap) : undefined
  }
}

/** Stops at the key's value, or else after the last pair. */
function seek(tap: Tap, values: AvscType<unknown>, key?: number): boolean {
  for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
    // A negative count is followed by the block's size.
    if (count < 0) tap.readLong()
    for (let left = Math.abs(count); left > 0; left--) {
      if (tap.readLong() === key) return true
      values._skip(tap)
      if (!tap.isValid()) return false
    }
  }
  return false
}

/** The type that reads such an array as a PackedMap. */
export function packedMapType(valueSchema: avsc.Schema): avsc.Type {
  const values = avsc.Type.forSchema(valueSchema, { wrapUnions: false }) as avsc.Type & AvscType<unknown>
  function _read(tap: Tap): PackedMap<unknown> {
    const start = tap.pos
    seek(tap, values)
    return new PackedMap(tap, start, tap.pos - start, values)
  }
  return Object.assign(Object.create(avsc.Type.forSchema({ type: 'array', items: 'null' })), { _read })
}
