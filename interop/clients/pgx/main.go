// ../steps.js describes the commands.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var (
	ctx    = context.Background()
	output = bufio.NewWriter(os.Stdout)
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// show prints the rows as they arrive, and returns how many there were.
func show(rows pgx.Rows, err error) int {
	must(rows, err)
	count := 0
	for ; rows.Next(); count++ {
		fmt.Fprintln(output, must(rows.Values())...)
	}
	return must(count, rows.Err())
}

func showVersion() {
	build, _ := debug.ReadBuildInfo()
	for _, module := range build.Deps {
		if module.Path == "github.com/jackc/pgx/v5" {
			fmt.Fprintln(output, module.Version)
		}
	}
}

// parameters sends all the runs as one pipelined batch.
func parameters(conn *pgx.Conn, sql string) {
	batch := &pgx.Batch{}
	for run := 1; run <= 7; run++ {
		batch.Queue(sql, run*1000, "Zürich", time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC), 500.25)
	}
	results := conn.SendBatch(ctx, batch)
	for range batch.Len() {
		show(results.Query())
	}
	must(results, results.Close())
}

func page(conn *pgx.Conn, sql string) {
	transaction := must(conn.Begin(ctx))
	must(transaction.Exec(ctx, "declare pages cursor for "+sql))
	for show(transaction.Query(ctx, "fetch 1000 from pages")) > 0 {
	}
	must(transaction, transaction.Commit(ctx))
}

func recoverFrom(conn *pgx.Conn, sql, next string) {
	var refusal *pgconn.PgError
	if err := conn.QueryRow(ctx, sql).Scan(nil); errors.As(err, &refusal) {
		fmt.Fprintln(output, refusal.Code)
	}
	show(conn.Query(ctx, next))
}

func main() {
	conn := must(pgx.Connect(ctx, ""))
	defer conn.Close(ctx)
	defer output.Flush()

	switch verb, sql := os.Args[1], os.Args[2:]; verb {
	case "version":
		showVersion()
	case "query":
		show(conn.Query(ctx, sql[0]))
	case "parameters":
		parameters(conn, sql[0])
	case "page":
		page(conn, sql[0])
	case "recover":
		recoverFrom(conn, sql[0], sql[1])
	case "cancel":
		time.AfterFunc(time.Second, func() { must(conn, conn.PgConn().CancelRequest(ctx)) })
		recoverFrom(conn, sql[0], sql[1])
	default:
		log.Fatalf("unknown command %q", verb)
	}
}
