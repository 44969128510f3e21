const moduleOf = (source) => ({ url: `data:text/javascript,${encodeURIComponent(source)}`, shortCircuit: true })

export function resolve(specifier, context, next) {
  // Tap follows every promise in order to charge an uncaught error to a subtest, which slows all of a gateway's main
  // thread. Here such an error ends the process, and is charged to the file that was running.
  if (specifier === 'async-hook-domain') return moduleOf('export class Domain { destroy() {} }')
  // In a test file, `import t from 'tap'` gives the subtest that host.js has made for that file.
  if (specifier === 'tap' && context.parentURL.endsWith('.test.js')) {
    return moduleOf(`export default globalThis.testHost.tests.get(${JSON.stringify(context.parentURL)})`)
  }
  return next(specifier, context)
}
