/** What every DuckDB instance is opened with. */
export const INSTANCE_OPTIONS = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  // This cache misses a file that is rewritten in place within a second.
  enable_external_file_cache: 'false',
  // It reads only local files. The default is four more threads for each core, in each of up to a hundred workers.
  async_threads: '0',
} as const
