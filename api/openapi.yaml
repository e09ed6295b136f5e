openapi: 3.1.0
info:
  title: Stowage
  version: "1"
  summary: Proven intervals for bin packing and scheduling, read from any worker.
  description: |
    The API is read-only. Later releases may add routes, parameters, fields and error codes,
    so ignore what you do not know. A parameter that a route does not take is an error.
  license:
    name: Apache-2.0
    identifier: Apache-2.0
servers:
  - url: http://127.0.0.1:8080
security:
  - {}
  - token: []

paths:
  /v1/streams:
    get:
      operationId: listStreams
      summary: List streams, in byte order of kind and name
      parameters:
        - {name: kind, in: query, description: Only this kind., schema: {$ref: "#/components/schemas/Kind"}}
        - {name: search, in: query, description: "Only names that hold this text, in any case.", schema: {type: string}}
        - $ref: "#/components/parameters/match"
        - {name: limit, in: query, description: "The most streams in a page. More than 1,000 counts as 1,000.", schema: {type: integer, minimum: 1, default: 100}}
        - {name: page, in: query, description: The `next` of the page before., schema: {type: string}}
      responses:
        "200":
          description: A page. A search may give a short or empty one that is not the last.
          content: {application/json: {schema: {$ref: "#/components/schemas/Page"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/streams/{kind}/{stream}:
    get:
      operationId: getEstimate
      summary: A stream's estimate, or a what-if
      description: |
        Without parameters, or with only `plan=false`, this is the last published record,
        with `behind` if the stream has changed since. If the stream has no estimate any more,
        that record has the caveat `no_estimate`.
        Otherwise the stream is solved as it was last saved.
      parameters:
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/stream"
        - $ref: "#/components/parameters/capacity"
        - $ref: "#/components/parameters/machines"
        - $ref: "#/components/parameters/deadline"
        - $ref: "#/components/parameters/max_items"
        - $ref: "#/components/parameters/types"
        - $ref: "#/components/parameters/ignore_rules"
        - $ref: "#/components/parameters/plan"
        - $ref: "#/components/parameters/distribution"
      responses:
        "200":
          description: The estimate.
          content: {application/json: {schema: {$ref: "#/components/schemas/Estimate"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Mismatch"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/history/{kind}/{stream}:
    get:
      operationId: getHistory
      summary: A stream's recently published intervals
      parameters:
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/stream"
      responses:
        "200":
          description: The intervals, oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/rejections/{kind}/{stream}:
    get:
      operationId: getRejections
      summary: A stream's last rejected records, with their causes
      parameters:
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/stream"
      responses:
        "200":
          description: Up to 20, newest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/Rejections"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/rollup/{kind}:
    get:
      operationId: rollUp
      summary: What pooling the streams that match a pattern would save
      description: |
        At most 1,000 streams, of the same dimensions. They must have the same capacity and
        `max_items`, unless the request gives those. Jobs are pooled on all the streams'
        machines, unless it gives `machines`.
      parameters:
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/capacity"
        - $ref: "#/components/parameters/machines"
        - $ref: "#/components/parameters/deadline"
        - $ref: "#/components/parameters/max_items"
        - $ref: "#/components/parameters/types"
        - $ref: "#/components/parameters/ignore_rules"
        - $ref: "#/components/parameters/plan"
        - $ref: "#/components/parameters/distribution"
      responses:
        "200":
          description: The streams apart and pooled.
          content: {application/json: {schema: {$ref: "#/components/schemas/RollUp"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Mismatch"}
        "422": {$ref: "#/components/responses/Unanswerable"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Internal"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed only if the worker has `http.token`.}

  parameters:
    kind: {name: kind, in: path, required: true, schema: {$ref: "#/components/schemas/Kind"}}
    stream:
      name: stream
      in: path
      required: true
      description: The stream's name, percent-encoded. Its slashes may be left as they are.
      schema: {type: string, minLength: 1, maxLength: 256}
    match:
      name: match
      in: query
      description: Only names that match. `*` is any text, `?` one character, and `\` makes the next literal.
      schema: {type: string, default: "*"}
    capacity:
      name: capacity
      in: query
      description: Another capacity, by position or by name. A named dimension that is left out keeps its own.
      schema: {type: string, examples: ["150", "64,256", "cpu=64,memory=256Gi"]}
    machines:
      name: machines
      in: query
      description: Another number of machines, for jobs.
      schema: {type: integer, minimum: 1, maximum: 1000000000}
    deadline:
      name: deadline
      in: query
      description: |
        Asks for the fewest machines that finish all jobs within this. It is in the unit of
        the makespan, and cannot be given with `machines`.
      schema: {type: number, exclusiveMinimum: 0}
    max_items:
      name: max_items
      in: query
      description: Another limit on the items in one bin.
      schema: {type: integer, format: int64, minimum: 1}
    types:
      name: types
      in: query
      description: |
        Only those of the rule's types or candidates whose labels match. `name` is a label, `*` is any
        text, and a label that is given twice may match either pattern. It cannot be given with `capacity`.
      schema: {type: string, examples: ["arch=arm64,family=m*"]}
    ignore_rules:
      name: ignore_rules
      in: query
      description: Whether to let any item go anywhere, in a stream with rules of placement.
      schema: {type: boolean, default: false}
    plan:
      name: plan
      in: query
      description: Whether to give the plan. The default is the rule's.
      schema: {type: boolean}
    distribution:
      name: distribution
      in: query
      description: Whether to give a histogram of the sizes in each dimension.
      schema: {type: boolean, default: false}

  responses:
    BadRequest:
      description: "`bad_request`: a parameter is unknown, repeated or wrong."
      content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unauthorized:
      description: "`unauthorized`: the token is missing or wrong."
      content: *error
    NotFound:
      description: "`not_found`: there is no such stream."
      content: *error
    Mismatch:
      description: "`mismatch`: the streams, or the parts of one, differ in dimensions, capacity or window; or a roll-up matches a cluster."
      content: *error
    Unanswerable:
      description: |
        `oversize`: an item exceeds the capacity, the deadline or every type. `limit`: too many streams or items.
        `no_fleet`: the types' limits are proven too low, or rules of placement contradict each other.
        `no_fleet_found`: no fleet within them was found in time.
      content: *error
    Busy:
      description: "`busy`: too many requests or solves are in progress."
      headers: &retry {Retry-After: {description: Seconds to wait., schema: {type: integer}}}
      content: *error
    Internal:
      description: "`internal`: a fault of the worker, which has logged it."
      content: *error
    Unavailable:
      description: "`unavailable`: the saved streams cannot be read in time, or not all of a stream is restored yet."
      headers: *retry
      content: *error

  schemas:
    Kind: {type: string, enum: [items, jobs]}
    Problem: {type: string, enum: [bin_packing, vector_bin_packing, makespan_scheduling, vector_scheduling, fleet]}
    Count: {type: integer, format: int64, minimum: 0}
    Time: {type: string, format: date-time}
    Vector: {type: array, description: A number for each dimension., items: {type: number, minimum: 0}}

    Error:
      type: object
      required: [error, code]
      properties:
        error: {type: string, description: For people.}
        code: {type: string, description: For programs.}

    Page:
      type: object
      required: [streams]
      properties:
        streams:
          type: array
          items:
            type: object
            description: All but `kind` and `stream` are from the last published estimate, if there is one.
            required: [kind, stream]
            properties:
              kind: {$ref: "#/components/schemas/Kind"}
              stream: {type: string}
              problem: {$ref: "#/components/schemas/Problem"}
              estimate: {type: number}
              lower_bound: {type: number}
              gap: {type: number}
              items: {$ref: "#/components/schemas/Count"}
              complete: {$ref: "#/components/schemas/Complete"}
              caveats: {$ref: "#/components/schemas/Caveats"}
              behind: {$ref: "#/components/schemas/Behind"}
              time: {$ref: "#/components/schemas/Time"}
        next: {type: string, description: Give it as `page` for more. The last page has none.}

    Rejections:
      type: object
      required: [rejections]
      properties:
        rejections:
          type: array
          items:
            type: object
            required: [time, topic, partition, offset, reason, detail]
            properties:
              time: {$ref: "#/components/schemas/Time"}
              topic: {type: string}
              partition: {$ref: "#/components/schemas/Count"}
              offset: {$ref: "#/components/schemas/Count"}
              reason: {type: string}
              detail: {type: string, description: For people. It may quote the record.}

    History:
      type: object
      required: [points]
      properties:
        points:
          type: array
          items:
            type: object
            required: [time, estimate, lower_bound, items]
            properties:
              time: {$ref: "#/components/schemas/Time"}
              estimate: {type: number}
              lower_bound: {type: number}
              items: {$ref: "#/components/schemas/Count"}

    RollUp:
      type: object
      required: [match, streams, pooled, separate, saving]
      properties:
        match: {type: string}
        streams: {type: array, items: {type: string}}
        pooled: {$ref: "#/components/schemas/Estimate", description: "Its `caveats` include those of every stream, and bear on `separate` and `saving` too."}
        separate: {$ref: "#/components/schemas/Interval", description: "The sum of the streams' bins, costs or machines, or the longest of their makespans."}
        saving: {$ref: "#/components/schemas/Interval", description: "`separate` less `pooled`."}

    Complete:
      type: boolean
      description: False if the items counted may not be the items sent. Then a caveat says why.

    Caveats:
      type: array
      description: What the answer leaves out. It is absent if there is nothing.
      items:
        type: object
        required: [code, count, detail]
        properties:
          code: {type: string, description: "Stable. docs/reference/caveats.md lists the codes; later releases may add some."}
          count: {$ref: "#/components/schemas/Count", description: "Of what `detail` speaks of, or 0 if that is not known."}
          detail: {type: string, description: "The cause and the cure, for people."}

    Behind:
      type: boolean
      description: |
        True if a change to the stream or its rule is not yet published, if the stream has no estimate
        any more, or if a partition that could hold it is being rebuilt. The interval still holds for
        the records that it counts.

    Interval:
      type: object
      required: [lower, upper]
      properties:
        lower: {type: number}
        upper: {type: number}

    Estimate:
      type: object
      required: [version, stream, problem, method, estimate, lower_bound, gap, items, rejected, complete, capacity, total, utilization, summary_bytes, time]
      properties:
        version: {type: integer, const: 1}
        stream: {type: string}
        problem: {$ref: "#/components/schemas/Problem"}
        method: {type: string}
        estimate: {type: number, minimum: 0, description: "Bins, a makespan, machines for a deadline, or the cost of a fleet. A solution reaches it."}
        lower_bound: {type: number, minimum: 0, description: No solution is better.}
        gap: {type: number, minimum: 0, description: "`estimate / lower_bound - 1`, and 0 if both are 0."}
        cut_short: {type: boolean, description: The clock ended the solve before its work was done. The interval holds all the same.}
        exhausted: {type: boolean, description: "The solve ended early, outside epsilon, with nothing left to try. More time would not narrow the interval."}
        confidence: {type: number, description: The probability that the interval holds. Only for the method kll.}
        items: {$ref: "#/components/schemas/Count"}
        rejected: {$ref: "#/components/schemas/Count"}
        unmatched_removals: {$ref: "#/components/schemas/Count"}
        complete: {$ref: "#/components/schemas/Complete"}
        caveats: {$ref: "#/components/schemas/Caveats"}
        behind: {$ref: "#/components/schemas/Behind"}
        dimensions: {type: array, items: {type: string}}
        capacity: {$ref: "#/components/schemas/Vector"}
        headroom: {type: number, description: Already taken off `capacity`.}
        reserve: {$ref: "#/components/schemas/Vector"}
        machines: {$ref: "#/components/schemas/Count"}
        deadline: {type: number}
        max_items: {$ref: "#/components/schemas/Count"}
        total: {$ref: "#/components/schemas/Vector"}
        utilization: {$ref: "#/components/schemas/Vector"}
        window:
          type: object
          required: [start, end]
          properties:
            start: {$ref: "#/components/schemas/Time"}
            end: {$ref: "#/components/schemas/Time"}
        fleet: {type: array, description: "The mix, whose costs sum to `estimate`.", items: {$ref: "#/components/schemas/TypeCount"}}
        single_type:
          type: object
          description: The cheapest fleet of one type alone that was found.
          required: [name, count, cost, lower_cost, saving]
          properties:
            name: {type: string}
            count: {$ref: "#/components/schemas/Count"}
            cost: {type: number}
            lower_cost: {type: number, description: No single type costs less.}
            saving: {$ref: "#/components/schemas/Interval"}
        without_rules:
          type: object
          description: With rules of placement, the interval for the same items if any may go anywhere.
          required: [estimate, lower_bound]
          properties:
            estimate: {type: number}
            lower_bound: {type: number}
        costly_rules:
          type: array
          description: The few rules that are proven to cost most, the most expensive first.
          items:
            type: object
            required: [rule, at_least]
            properties:
              rule: {type: string}
              at_least: {type: number, description: The least that it adds.}
        today:
          type: object
          description: The nodes that a cluster has.
          required: [bins, cost]
          properties:
            bins: {$ref: "#/components/schemas/Count"}
            cost: {type: number}
        saving: {$ref: "#/components/schemas/Interval", description: Today's cost less the optimum.}
        changes:
          type: object
          description: The way from today's nodes to the estimate's.
          required: [keep, drain, add]
          properties:
            keep: {type: array, items: {type: string}}
            drain: {type: array, items: {type: string}}
            add: {type: array, items: {$ref: "#/components/schemas/TypeCount"}}
        candidates: {type: array, items: {$ref: "#/components/schemas/Candidate"}}
        cheapest: {type: string}
        too_close_to_tell: {type: array, description: The candidates that may yet cost less than `cheapest`., items: {type: string}}
        plan: {$ref: "#/components/schemas/Plan"}
        distribution: {type: array, description: One for each dimension., items: {$ref: "#/components/schemas/Histogram"}}
        summary_bytes: {$ref: "#/components/schemas/Count"}
        offsets: {type: object, description: "The next unread offset of each partition that holds the stream. A partition of a source is TOPIC:NUMBER.", additionalProperties: {$ref: "#/components/schemas/Count"}}
        since: {$ref: "#/components/schemas/Time"}
        time: {$ref: "#/components/schemas/Time"}

    TypeCount:
      type: object
      required: [name, count, cost, price, capacity, utilization]
      properties:
        name: {type: string}
        count: {$ref: "#/components/schemas/Count"}
        cost: {type: number}
        price: {type: number}
        capacity: {$ref: "#/components/schemas/Vector"}
        utilization: {$ref: "#/components/schemas/Vector"}

    Candidate:
      type: object
      required: [name, capacity, price, estimate, lower_bound, cost, lower_cost]
      properties:
        name: {type: string}
        capacity: {$ref: "#/components/schemas/Vector"}
        price: {type: number}
        estimate: {type: [number, "null"]}
        lower_bound: {type: [number, "null"]}
        cost: {type: [number, "null"]}
        lower_cost: {type: [number, "null"]}
        error: {type: string, description: Why the bounds and costs are null.}

    Plan:
      type: object
      required: [patterns]
      properties:
        patterns:
          type: array
          items:
            type: object
            description: The contents of `count` like bins or machines.
            required: [count, load]
            properties:
              type: {type: string, description: "Of the bins, in a fleet."}
              count: {$ref: "#/components/schemas/Count"}
              load: {$ref: "#/components/schemas/Vector"}
              slots:
                type: array
                items:
                  type: object
                  description: Room for `count` pieces of at most `size`.
                  required: [size, count]
                  properties:
                    size: {$ref: "#/components/schemas/Vector"}
                    count: {$ref: "#/components/schemas/Count"}
                    group: {type: string, description: "Of the items, where rules of placement bind."}
              small: {$ref: "#/components/schemas/Vector", description: Room for items that are not listed.}
        omitted: {$ref: "#/components/schemas/Count", description: Bins or machines left out to keep the record small.}

    Histogram:
      type: object
      required: [buckets]
      properties:
        buckets:
          type: array
          items:
            type: object
            required: [low, high, count]
            properties:
              low: {type: number}
              high: {type: number}
              count: {$ref: "#/components/schemas/Count"}
        unresolved: {$ref: "#/components/schemas/Count", description: Items too small for the summary to keep their sizes.}
