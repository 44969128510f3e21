import { SqlError } from '../../common/errors/index.js'
import { type CatalogOptions, openCatalog, type WritableCatalog } from '../../lake/catalog/index.js'
import { isS3, normalizeLocation, type Storage, storageFor } from '../../lake/storage/index.js'

/** The gateways' own tables: a warehouse within the warehouse, where no user's schema can be. */
export class LogStore {
  readonly #warehouse: string
  readonly #folder: string
  readonly #storage: Storage
  #catalog: WritableCatalog | undefined

  constructor(private readonly lake: CatalogOptions) {
    const { warehouse, storage, s3, cache } = lake
    this.#warehouse = normalizeLocation(warehouse)
    this.#folder = `${this.#warehouse}/_lakewire/sys`
    this.#storage =
      storage ?? storageFor(this.#warehouse, { s3: s3 ?? (isS3(this.#warehouse) ? {} : undefined), cache })
  }

  /** As it is now. Undefined until some gateway has written to it. */
  async find(): Promise<WritableCatalog | undefined> {
    if (!this.#catalog && (await this.#storage.stat(this.#mark))) return this.#open()
    this.#catalog?.invalidate()
    return this.#catalog
  }

  async findOrCreate(): Promise<WritableCatalog> {
    const found = await this.find()
    if (found) return found
    if (!isS3(this.#warehouse) && !(await this.#storage.list(this.#warehouse))) {
      throw new SqlError('undefined_file', `the warehouse "${this.#warehouse}" is gone`)
    }
    await this.#storage.create(this.#mark, new Uint8Array())
    return this.#open()
  }

  async close(): Promise<void> {
    await this.#catalog?.close()
  }

  get #mark(): string {
    return `${this.#folder}/_created`
  }

  async #open(): Promise<WritableCatalog> {
    const { s3, cache } = this.lake
    const opened = await openCatalog({ warehouse: this.#folder, storage: this.#storage, s3, cache })
    this.#catalog ??= opened
    return this.#catalog
  }
}
