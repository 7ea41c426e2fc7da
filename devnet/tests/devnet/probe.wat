;; A contract with one method for each thing that the tests ask of the chain.
(module
  (import "env" "input" (func $input (param i64)))
  (import "env" "register_len" (func $register_len (param i64) (result i64)))
  (import "env" "read_register" (func $read_register (param i64 i64)))
  (import "env" "value_return" (func $value_return (param i64 i64)))
  (import "env" "panic_utf8" (func $panic_utf8 (param i64 i64)))
  (import "env" "log_utf8" (func $log_utf8 (param i64 i64)))
  (import "env" "current_account_id" (func $current_account_id (param i64)))
  (import "env" "attached_deposit" (func $attached_deposit (param i64)))
  (import "env" "block_timestamp" (func $block_timestamp (result i64)))
  (import "env" "prepaid_gas" (func $prepaid_gas (result i64)))
  (import "env" "storage_write" (func $storage_write (param i64 i64 i64 i64 i64) (result i64)))
  (import "env" "storage_read" (func $storage_read (param i64 i64 i64) (result i64)))
  (import "env" "storage_remove" (func $storage_remove (param i64 i64 i64) (result i64)))
  (import "env" "promise_batch_create" (func $batch (param i64 i64) (result i64)))
  (import "env" "promise_batch_then" (func $then (param i64 i64 i64) (result i64)))
  (import "env" "promise_and" (func $and (param i64 i64) (result i64)))
  (import "env" "promise_return" (func $promise_return (param i64)))
  (import "env" "promise_results_count" (func $results_count (result i64)))
  (import "env" "promise_result" (func $result (param i64 i64) (result i64)))
  (import "env" "promise_batch_action_transfer" (func $transfer (param i64 i64)))
  (import "env" "promise_batch_action_stake" (func $stake (param i64 i64 i64 i64)))
  (import "env" "promise_batch_action_function_call_weight"
    (func $function_call (param i64 i64 i64 i64 i64 i64 i64 i64)))

  ;; 0: zeros. 64: a number. 96: promise ids. 128: names. 256: this account. 1024: input or output.
  (memory 1)
  (data (i32.const 128) "echo")
  (data (i32.const 136) "panic")
  (data (i32.const 144) "relay")
  (data (i32.const 152) "results")
  (data (i32.const 160) "gas")
  (data (i32.const 168) "k")

  ;; Each copies a value into memory and returns its length.
  (func $load (param $to i64) (result i64)
    (call $read_register (i64.const 0) (local.get $to))
    (call $register_len (i64.const 0)))
  (func $args (result i64) (call $input (i64.const 0)) (call $load (i64.const 1024)))
  (func $me (result i64) (call $current_account_id (i64.const 0)) (call $load (i64.const 256)))

  (func $return_number (param $number i64)
    (i64.store (i32.const 64) (local.get $number))
    (call $value_return (i64.const 8) (i64.const 64)))

  ;; Adds a call that carries this call's input and no gas but its weight.
  (func $add_call (param $promise i64) (param $length i64) (param $name i64) (param $weight i64) (result i64)
    (call $function_call (local.get $promise) (local.get $length) (local.get $name)
      (call $args) (i64.const 1024) (i64.const 0) (i64.const 0) (local.get $weight))
    (local.get $promise))
  (func $call_self (param $length i64) (param $name i64) (param $weight i64) (result i64)
    (call $add_call (call $batch (call $me) (i64.const 256)) (local.get $length) (local.get $name) (local.get $weight)))
  (func $return_results_of (param $count i64)
    (call $promise_return
      (call $add_call (call $then (call $and (i64.const 96) (local.get $count)) (call $me) (i64.const 256))
        (i64.const 7) (i64.const 152) (i64.const 1))))

  (func (export "echo") (call $value_return (call $args) (i64.const 1024)))
  (func $panic (export "panic") (call $panic_utf8 (call $args) (i64.const 1024)))
  (func (export "time") (call $return_number (call $block_timestamp)))
  (func (export "gas") (call $return_number (call $prepaid_gas)))
  (func (export "spin") (loop $again (br $again)))
  (func $recurse (export "recurse") (call $recurse))

  (func $set (export "set")
    (drop (call $storage_write (i64.const 1) (i64.const 168) (call $args) (i64.const 1024) (i64.const 1))))
  (func (export "get")
    (if (i32.wrap_i64 (call $storage_read (i64.const 1) (i64.const 168) (i64.const 0)))
      (then (call $value_return (call $load (i64.const 1024)) (i64.const 1024)))))
  (func $remove (export "remove")
    (drop (call $storage_remove (i64.const 1) (i64.const 168) (i64.const 1))))
  ;; Stores an empty value under the input.
  (func $insert (export "insert")
    (drop (call $storage_write (call $args) (i64.const 1024) (i64.const 0) (i64.const 0) (i64.const 1))))

  (func (export "wreck")
    (call $set) (call $remove) (call $set) (call $insert)
    (drop (call $call_self (i64.const 4) (i64.const 128) (i64.const 1)))
    (call $log_utf8 (call $args) (i64.const 1024))
    (call $panic))

  ;; Sends the deposit to the account that the input names.
  (func (export "pay")
    (call $attached_deposit (i64.const 64))
    (call $transfer (call $batch (call $args) (i64.const 1024)) (i64.const 64)))
  (func (export "stake")
    (call $set)
    (call $stake (call $batch (call $me) (i64.const 256)) (i64.const 0) (i64.const 33) (i64.const 0)))

  (func (export "relay") (call $promise_return (call $call_self (i64.const 4) (i64.const 128) (i64.const 1))))
  (func (export "relay_panic") (call $promise_return (call $call_self (i64.const 5) (i64.const 136) (i64.const 1))))
  (func (export "join")
    (i64.store (i32.const 96) (call $call_self (i64.const 5) (i64.const 144) (i64.const 1)))
    (i64.store (i32.const 104) (call $call_self (i64.const 5) (i64.const 136) (i64.const 1)))
    (i64.store (i32.const 112) (call $call_self (i64.const 4) (i64.const 128) (i64.const 1)))
    (call $return_results_of (i64.const 3)))
  (func (export "weigh")
    (i64.store (i32.const 96) (call $call_self (i64.const 3) (i64.const 160) (i64.const 1)))
    (i64.store (i32.const 104) (call $call_self (i64.const 3) (i64.const 160) (i64.const 3)))
    (call $return_results_of (i64.const 2)))

  ;; Returns the promise results end to end, with "!" for a failure.
  (func (export "results") (local $index i64) (local $end i64)
    (local.set $end (i64.const 1024))
    (loop $next
      (if (i64.eq (call $result (local.get $index) (i64.const 0)) (i64.const 1))
        (then (local.set $end (i64.add (local.get $end) (call $load (local.get $end)))))
        (else
          (i64.store8 (i32.wrap_i64 (local.get $end)) (i64.const 33))
          (local.set $end (i64.add (local.get $end) (i64.const 1)))))
      (local.set $index (i64.add (local.get $index) (i64.const 1)))
      (br_if $next (i64.lt_u (local.get $index) (call $results_count))))
    (call $value_return (i64.sub (local.get $end) (i64.const 1024)) (i64.const 1024))))
