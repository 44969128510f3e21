import { SQLSTATE, toSqlError } from '../../common/errors/index.js'

/** By the name that the specification's examples and Iceberg's own library give each kind of failure. */
const STATUSES = {
  BadRequest: 400,
  IllegalArgument: 400,
  NotAuthorized: 401,
  Forbidden: 403,
  NotFound: 404,
  NoSuchNamespace: 404,
  NoSuchTable: 404,
  NoSuchView: 404,
  MethodNotAllowed: 405,
  UnsupportedOperation: 406,
  AlreadyExists: 409,
  CommitFailed: 409,
  NamespaceNotEmpty: 409,
  RequestTooLarge: 413,
  UnsupportedMediaType: 415,
  UnprocessableEntity: 422,
  CommitStateUnknown: 500,
  ServiceFailure: 500,
  ServiceUnavailable: 503,
} as const

type CatalogErrorType = keyof typeof STATUSES

/** By SQLSTATE, or else by its class. Clients take any 500 to mean that a commit may have landed. */
const KINDS: Readonly<Record<string, CatalogErrorType>> = {
  [SQLSTATE.transaction_resolution_unknown]: 'CommitStateUnknown',
  [SQLSTATE.feature_not_supported]: 'UnsupportedOperation',
  [SQLSTATE.read_only_sql_transaction]: 'Forbidden',
  [SQLSTATE.insufficient_privilege]: 'Forbidden',
  [SQLSTATE.invalid_schema_name]: 'NoSuchNamespace',
  [SQLSTATE.undefined_table]: 'NoSuchTable',
  [SQLSTATE.serialization_failure]: 'CommitFailed',
  [SQLSTATE.duplicate_schema]: 'AlreadyExists',
  [SQLSTATE.duplicate_table]: 'AlreadyExists',
  [SQLSTATE.duplicate_object]: 'AlreadyExists',
  '22': 'BadRequest',
  '2B': 'BadRequest',
  '42': 'BadRequest',
  '53': 'ServiceUnavailable',
  '54': 'BadRequest',
  '57': 'ServiceUnavailable',
}

/** Where clients and Iceberg's conformance tests look for certain words in a message, it has them. */
export class RestError extends Error {
  constructor(
    readonly kind: CatalogErrorType,
    message: string,
  ) {
    super(message)
  }

  get status(): number {
    return STATUSES[this.kind]
  }

  get body(): object {
    return { error: { message: this.message, type: `${this.kind}Exception`, code: this.status } }
  }
}

export const badRequest = (message: string): RestError => new RestError('BadRequest', message)
export const forbidden = (message: string): RestError => new RestError('Forbidden', message)

export function toRestError(error: unknown): RestError {
  if (error instanceof RestError) return error
  if (error instanceof URIError) return badRequest('The path is not properly percent-encoded')
  const { code, message, detail, hint } = toSqlError(error).diagnostic
  const kind = KINDS[code] ?? KINDS[code.slice(0, 2)] ?? 'ServiceFailure'
  return new RestError(kind, [detail || hint ? `${message}.` : message, detail, hint].filter(Boolean).join(' '))
}
