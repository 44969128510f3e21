// What the release offers to programs and operators. Nothing here is removed or changed.

/** By name: the default, the level, and settings that must be accepted, each with what `SHOW` then says. */
export const OPTIONS = {
  data_cache: ['on', 'regular', { off: 'off' }],
  disable_unsafe_spills: ['off', 'advanced', { true: 'on' }],
  engine: ['auto', 'regular', { local: 'local', trino: 'trino' }],
  explain_level: ['standard', 'regular', { minimal: 'minimal', extended: 'extended', 3: 'verbose' }],
  file_skipping: ['on', 'development', { off: 'off' }],
  idle_cursor_timeout: ['30s', 'advanced', { '500ms': '500ms' }],
  idle_in_transaction_session_timeout: ['0', 'regular', { '5min': '5min' }],
  idle_session_timeout: ['0', 'regular', { '1h': '1h' }],
  max_fallback_rows: ['5000000', 'advanced', { 10: '10' }],
  max_result_rows: ['0', 'regular', { 10: '10' }],
  mem_limit: ['0', 'regular', { '512m': '512MB', '3gb': '3GB' }],
  parquet_file_size: ['0', 'regular', { '128m': '128MB' }],
  profiling: ['on', 'advanced', { off: 'off' }],
  query_cache: ['on', 'regular', { off: 'off' }],
  query_cache_split_size: ['32MB', 'development', { '1g': '1GB', '-1': '-1' }],
  request_pool: ['', 'regular', { batch: 'batch' }],
  scan_bytes_limit: ['0', 'advanced', { '1t': '1TB' }],
  scratch_limit: ['-1', 'regular', { 0: '0', '64k': '64kB' }],
  statement_timeout: ['0', 'regular', { '5min': '5min' }],
  threads: ['0', 'regular', { 1024: '1024' }],
  transaction_timeout: ['0', 'regular', { '5min': '5min' }],
  worker_split_size: ['16MB', 'development', { '1g': '1GB', '-1': '-1' }],
}

/** The columns of each table of `sys`, in their order. */
export const SYS_TABLES = {
  caches: 'name text, entries int8, bytes int8, max_bytes int8, hits int8, misses int8',
  lineage: `target_table text, target_column text, source_table text, source_column text, source_snapshot int8,
    transformation text, operation text, query_id text, user text, started_at timestamptz`,
  pools: `name text, running int4, queued int4, memory int8, max_running int4, max_queued int4, queue_timeout_ms int8,
    max_memory int8, min_query_memory int8, max_query_memory int8, total_admitted int8, total_refused int8,
    total_timed_out int8`,
  query_live: `id text, pid int4, user text, client text, pool text, state text, waiting_on_client bool, sql text,
    started_at timestamptz, queued_at timestamptz, admitted_at timestamptz, elapsed_ms int8, progress float8, rows int8,
    scan_bytes int8, memory int8, memory_estimate int8, gateway text`,
  query_log: `id text, started_at timestamptz, user text, client text, application text, pid int4, pool text, sql text,
    options text, outcome text, error_code text, error_message text, elapsed_ms float8, analysis_ms float8,
    planning_ms float8, queued_ms float8, first_row_ms float8, client_wait_ms float8, rows int8, changed_rows int8,
    fallback_rows int8, scan_bytes int8, storage_bytes int8, cache_bytes int8, memory int8, peak_memory int8,
    spill_bytes int8, data_cache_files int8, query_cache text`,
}

const POOL = { pool: ['default'] }
const CACHE = { cache: ['results', 'partial results', 'data', 'index'] }

/**
 * By name, after `lakewire_`: the type, and the values of each label. Those without labels here have none, or have no
 * sample until a query is queued or reads a remote file.
 */
export const METRICS = {
  cache_bytes: ['gauge', CACHE],
  cache_hits_total: ['counter', CACHE],
  cache_max_bytes: ['gauge', CACHE],
  cache_misses_total: ['counter', CACHE],
  connections: ['gauge', { state: ['active', 'idle', 'idle in transaction', 'idle in transaction (aborted)'] }],
  disk_cache_read_bytes_total: ['counter'],
  max_connections: ['gauge'],
  memory_for_queries_bytes: ['gauge'],
  memory_granted_bytes: ['gauge', POOL],
  process_cpu_seconds_total: ['counter'],
  process_resident_memory_bytes: ['gauge'],
  process_start_time_seconds: ['gauge'],
  queries_queued: ['gauge', POOL],
  queries_running: ['gauge', POOL],
  queries_total: ['counter', { ...POOL, outcome: ['ok', 'error', 'canceled', 'refused'] }],
  query_duration_seconds: ['histogram', POOL],
  queue_timeouts_total: ['counter', POOL],
  queue_wait_seconds: ['histogram'],
  rows_returned_total: ['counter', POOL],
  scan_bytes_total: ['counter', POOL],
  storage_read_bytes_total: ['counter'],
}

/** A configuration file with every key. `service` is the URL that stands for each other server. */
export function everyKey({ service, folder, tls, password, peerSecret }) {
  const quotas = { users: { ann: 2 }, groups: { analysts: 4 } }
  // The gateway starts only if flags take precedence over these.
  const takenPort = Number(new URL(service).port)
  return {
    host: 'localhost',
    port: takenPort,
    http_port: takenPort,
    http_hosts: ['lake.example.com'],
    log_level: 'warn',
    geospatial: false,
    proxy_protocol: false,
    gateway_id: 7,
    memory_limit: '4g',
    scratch_directory: folder,
    drain_timeout: '5s',
    s3: {
      endpoint: service,
      region: 'us-east-1',
      path_style: true,
      access_key_id: 'key',
      secret_access_key: 'secret',
      session_token: 'token',
      timeout: '15s',
      attempts: 2,
    },
    cache: { folder: `${folder}/cache`, size: '1GB' },
    catalogs: {
      first: { uri: service, warehouse: 'w', prefix: 'p', token: 'token', headers: { 'X-Realm': 'r' }, timeout: '10s' },
      second: {
        uri: service,
        schema_prefix: 'second_',
        oauth2: { client_id: 'id', client_secret: 'secret', scope: 'catalog', token_uri: `${service}/token` },
      },
    },
    engines: {
      trino: { url: service, catalog: 'lake', user: 'lakewire', credentials: { password: 'p' }, auto_threshold: '10g' },
    },
    authentication: { method: 'password', administrator_password: password },
    tls: { certificate: tls.certificate, key: tls.key, client_ca: tls.certificate, required: false },
    query_log: { enabled: true, retention_days: 7, flush_interval: '1h' },
    lineage: { retention_days: 30, openlineage: { url: service, namespace: 'lake', api_key: 'key' } },
    peers: { urls: [service], secret: peerSecret },
    options: { timezone: 'Europe/Paris' },
    pools: {
      default: {},
      batch: {
        max_running: 3,
        max_queued: 5,
        queue_timeout: '2min',
        max_memory: '1g',
        min_query_memory: '64m',
        max_query_memory: '512m',
        roles: ['postgres', 'etl'],
        quotas,
        options: { threads: 1 },
      },
    },
    placement: [{ role: 'etl', pool: 'batch' }],
    quotas,
    limits: {
      max_connections: 50,
      login_timeout: '1min',
      max_statement_size: '1m',
      max_prepared_statements: 100,
      max_portals: 10,
    },
  }
}

/** What excludes something in `everyKey`. Each replaces that top-level key. */
export const otherKeys = ({ service, password }) => [
  ...['debug', 'info', 'error', 'silent'].map((level) => ({ log_level: level })),
  ...['certificate', 'either', 'both'].map((method) => ({
    authentication: { method, administrator_password: password },
  })),
  { engines: { trino: { url: service, catalog: 'lake', credentials: { token: 'token' } } } },
]
