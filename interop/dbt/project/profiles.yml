lakewire:
  target: gateway
  outputs:
    gateway:
      type: postgres
      host: "{{ env_var('PGHOST') }}"
      port: "{{ env_var('PGPORT') | int }}"
      user: "{{ env_var('PGUSER') }}"
      password: ""
      dbname: lake
      schema: mart
      threads: 2
