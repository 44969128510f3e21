"""Runs each SQL statement that is posted to it, on a catalog whose settings are given as JSON, and answers with the rows as text."""

import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer

from session import open_spark

host, port, jar_folder, catalog = sys.argv[1:]
spark = open_spark(jar_folder, json.loads(catalog))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        sql = self.rfile.read(int(self.headers["Content-Length"])).decode()
        try:
            reply = {"rows": [[None if value is None else str(value) for value in row] for row in spark.sql(sql).collect()]}
        except Exception as error:
            reply = {"error": f"{sql}\n{str(error)[:1500]}"}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())


HTTPServer((host, int(port)), Handler).serve_forever()
