models:
  - name: totals
    description: What each customer spent
    columns:
      - name: customer
        description: The customer's name
        data_tests: [unique, not_null]
