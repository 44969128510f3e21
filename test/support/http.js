import { once } from 'node:events'
import http from 'node:http'
import { buffer } from 'node:stream/consumers'

/** Serves on a free loopback port. `handle` is given the request, its whole body, and the response. */
export async function serve(handle) {
  const server = http.createServer((request, response) => {
    buffer(request).then(
      (body) => handle(request, body, response),
      () => response.destroy(),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close()
      server.closeAllConnections()
    },
  }
}
