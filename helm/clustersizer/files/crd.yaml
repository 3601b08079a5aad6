# Generated from the models by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: clustersizingplans.clustersizer.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: clustersizer.dev
  scope: Cluster
  names:
    kind: ClusterSizingPlan
    listKind: ClusterSizingPlanList
    plural: clustersizingplans
    singular: clustersizingplan
    shortNames:
    - csp
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: Nodes
      type: integer
      jsonPath: .status.recommendation.nodes
    - name: Cost
      type: number
      jsonPath: .status.recommendation.cost
    - name: Gap
      type: number
      jsonPath: .status.recommendation.gapPercent
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    - name: Message
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].message
      priority: 1
    schema:
      openAPIV3Schema:
        description: Finds the cheapest node pools that hold a cluster's demand over time.
        properties:
          apiVersion:
            description: The version of this schema.
            type: string
          kind:
            description: The kind of this resource.
            type: string
          metadata:
            type: object
          spec:
            description: The node types to choose from, and the demand that they must hold.
            properties:
              nodeTypes:
                description: The machines that may be bought.
                items:
                  properties:
                    name:
                      description: The name that the bill of materials uses. Unique within the plan.
                      maxLength: 253
                      minLength: 1
                      type: string
                    cost:
                      description: 'The cost of one node, in any one unit: a purchase price, a price per month,
                        or watts.'
                      maximum: 1000000000000.0
                      minimum: 0
                      type: number
                    capacity:
                      description: What one node has, by resource name. `pods` is 110 unless given.
                      additionalProperties:
                        maxLength: 64
                        minimum: 0
                        pattern: ^\+?([0-9]+\.?[0-9]*|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                        x-kubernetes-preserve-unknown-fields: true
                      maxProperties: 32
                      type: object
                  required:
                  - name
                  - cost
                  - capacity
                  type: object
                maxItems: 2000
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              history:
                description: 'Take demand from Prometheus. `history: {}` is enough.'
                properties:
                  connection:
                    description: The name of a Prometheus in the operator's configuration.
                    default: default
                    maxLength: 253
                    minLength: 1
                    type: string
                  lookback:
                    description: How much history to read.
                    default: 14d
                    maxLength: 32
                    pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                    type: string
                  end:
                    description: Where the history ends. By default, now.
                    format: date-time
                    type: string
                  step:
                    description: The spacing of samples; no shorter than the scrape interval. Peaks between samples
                      still count.
                    default: 5m
                    maxLength: 32
                    pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                    type: string
                  basis:
                    description: Size for what pods requested, for what they used, or for the larger of the two.
                    default: Requests
                    enum:
                    - Requests
                    - Usage
                    - Max
                    type: string
                  percentile:
                    description: Which percentile of a slot's usage samples stands for the slot.
                    properties:
                      cpu:
                        description: The percentile of CPU use to size for.
                        default: 95
                        exclusiveMinimum: true
                        maximum: 100
                        type: number
                        minimum: 0
                      memory:
                        description: The percentile of memory use to size for.
                        default: 100
                        exclusiveMinimum: true
                        maximum: 100
                        type: number
                        minimum: 0
                    type: object
                  matchLabels:
                    description: Labels added to every query, to pick one cluster from a shared back end.
                    additionalProperties:
                      maxLength: 253
                      type: string
                    maxProperties: 256
                    type: object
                  namespaces:
                    description: Which namespaces to read.
                    properties:
                      include:
                        description: Read only these namespaces; all of them if empty. `*` matches any text.
                        items:
                          maxLength: 253
                          minLength: 1
                          type: string
                        maxItems: 200
                        type: array
                      exclude:
                        description: Leave these namespaces out, even if they are included. `*` matches any text.
                        items:
                          maxLength: 253
                          minLength: 1
                          type: string
                        maxItems: 200
                        type: array
                    type: object
                type: object
              workloads:
                description: 'Declared demand: added to the history, or alone for a cluster that does not exist
                  yet.'
                items:
                  properties:
                    name:
                      description: The workload's name. A workload of this name in the history is replaced by this
                        one.
                      maxLength: 253
                      minLength: 1
                      type: string
                    namespace:
                      description: The workload's namespace.
                      maxLength: 253
                      minLength: 1
                      type: string
                    kind:
                      description: The controller's kind, such as Deployment. It tells apart workloads that share
                        a name.
                      maxLength: 253
                      minLength: 1
                      type: string
                    replicas:
                      description: The number of pods outside any window. 0 with a window makes a batch job.
                      default: 1
                      maximum: 1000000
                      minimum: 0
                      type: integer
                    requests:
                      description: What each pod requests, by resource name.
                      additionalProperties:
                        maxLength: 64
                        minimum: 0
                        pattern: ^\+?([0-9]+\.?[0-9]*|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                        x-kubernetes-preserve-unknown-fields: true
                      maxProperties: 32
                      type: object
                    windows:
                      description: Recurring times at which replicas, requests or both are different.
                      items:
                        anyOf:
                        - required:
                          - replicas
                        - required:
                          - requests
                        properties:
                          schedule:
                            description: When the window opens, as a CronJob's schedule.
                            maxLength: 256
                            pattern: ^\s*(@[a-z]+( +\S+)?|\S+(\s+\S+){4})\s*$
                            type: string
                          duration:
                            description: How long it stays open, rounded up to whole minutes.
                            maxLength: 32
                            pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                            type: string
                          replicas:
                            description: The number of pods while it is open. Where windows overlap, the highest
                              number counts.
                            maximum: 1000000
                            minimum: 0
                            type: integer
                          requests:
                            description: Each pod's requests while it is open. Resources left out keep the workload's
                              value.
                            additionalProperties:
                              maxLength: 64
                              minimum: 0
                              pattern: ^\+?([0-9]+\.?[0-9]*|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                              x-kubernetes-preserve-unknown-fields: true
                            maxProperties: 32
                            type: object
                          timeZone:
                            description: The time zone of the schedule. By default, the timeline's.
                            maxLength: 64
                            type: string
                          concurrencyPolicy:
                            description: 'If the window opens while it is still open: Allow adds pods, Forbid runs
                              late, Replace starts over.'
                            default: Replace
                            enum:
                            - Allow
                            - Forbid
                            - Replace
                            type: string
                          startingDeadline:
                            description: With Forbid, how late a run may still start. By default, at any time.
                            maxLength: 32
                            pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                            type: string
                        required:
                        - schedule
                        - duration
                        type: object
                      maxItems: 64
                      type: array
                    perNode:
                      description: Run one pod on every node, as a DaemonSet does.
                      default: false
                      type: boolean
                  required:
                  - name
                  type: object
                maxItems: 10000
                type: array
              defaultRequests:
                description: What a pod is taken to request of each resource for which it sets nothing.
                additionalProperties:
                  maxLength: 64
                  minimum: 0
                  pattern: ^\+?([0-9]+\.?[0-9]*|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                  x-kubernetes-preserve-unknown-fields: true
                maxProperties: 32
                type: object
              timeline:
                description: The stretch of time over which demand is sized.
                properties:
                  period:
                    description: Day and Week fold the history onto one period, worst cycle first. Full keeps it
                      as it happened.
                    default: Week
                    enum:
                    - Day
                    - Week
                    - Full
                    type: string
                  slot:
                    description: The resolution of folded history. It divides a day, and history.step divides it.
                    default: 1h
                    maxLength: 32
                    pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                    type: string
                  timeZone:
                    description: The IANA time zone in which days begin and windows open.
                    default: UTC
                    maxLength: 64
                    type: string
                type: object
              headroomPercent:
                description: The share of each node's allocatable CPU and memory that is kept free.
                default: 10
                exclusiveMaximum: true
                minimum: 0
                type: number
                maximum: 100
              solver:
                description: How to search.
                properties:
                  algorithm:
                    description: Search, or one of the paper's four packing algorithms, which are quicker and give
                      dearer answers.
                    default: Search
                    enum:
                    - Search
                    - PenaltyMap
                    - PenaltyMapF
                    - LPMap
                    - LPMapF
                    type: string
                  timeLimit:
                    description: How long to solve for, at most. Reading the history comes on top.
                    default: 30s
                    maxLength: 32
                    pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                    type: string
                  seed:
                    description: The seed of the search's random choices.
                    default: 0
                    maximum: 2147483647
                    minimum: 0
                    type: integer
                type: object
              refreshInterval:
                description: How often the operator recomputes. By default every 24h with history, and never without.
                maxLength: 32
                pattern: ^([0-9]+(\.[0-9]+)?(ms|[smhdw]))+$
                type: string
              suspend:
                description: Stop the operator from computing. The last recommendation stays.
                default: false
                type: boolean
            required:
            - nodeTypes
            type: object
            x-kubernetes-validations:
            - message: give history, workloads or both
              rule: has(self.history) || (has(self.workloads) && size(self.workloads) > 0)
          status:
            description: The answer, written by the operator.
            properties:
              observedGeneration:
                description: The generation of the spec that the operator last finished with; -1 before the first.
                type: integer
              conditions:
                description: Ready, Reconciling and Stalled, as kstatus reads them.
                items:
                  properties:
                    type:
                      description: Ready, Reconciling or Stalled.
                      type: string
                    status:
                      description: Whether the condition holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    reason:
                      description: The cause, as one word.
                      type: string
                    message:
                      description: The cause, for people.
                      type: string
                    lastTransitionTime:
                      description: When the status last flipped.
                      format: date-time
                      type: string
                    observedGeneration:
                      description: The generation of the spec that the condition speaks of.
                      type: integer
                  required:
                  - type
                  - status
                  - reason
                  - message
                  - lastTransitionTime
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              computedAt:
                description: When the recommendation was computed.
                format: date-time
                type: string
              computedGeneration:
                description: The generation of the spec that the recommendation answers.
                type: integer
              lastHandledRequest:
                description: The value of the clustersizer.dev/requested-at annotation that the operator last acted
                  on.
                type: string
              recommendation:
                description: The cheapest fleet found. A failure leaves the last good one in place.
                properties:
                  nodePools:
                    description: The bill of materials.
                    items:
                      properties:
                        nodeType:
                          description: The name of the node type.
                          type: string
                        count:
                          description: The number of nodes.
                          type: integer
                        toBuy:
                          description: How many of them must be bought.
                          type: integer
                        cost:
                          description: What those cost.
                          type: number
                        peakUtilizationPercent:
                          description: The pool's highest demand, DaemonSets included, as a share of its allocatable
                            resources.
                          additionalProperties:
                            type: integer
                          type: object
                      required:
                      - nodeType
                      - count
                      - toBuy
                      - cost
                      - peakUtilizationPercent
                      type: object
                    type: array
                  nodes:
                    description: The number of nodes in all pools.
                    type: integer
                  cost:
                    description: The cost of all pools.
                    type: number
                  lowerBound:
                    description: No cluster that holds this demand costs less.
                    type: number
                  gapPercent:
                    description: How far the cost lies above the lower bound.
                    type: number
                required:
                - nodePools
                - nodes
                - cost
                - lowerBound
                - gapPercent
                type: object
              comparison:
                description: What other ways of running the same demand would cost. Absent where unknown.
                properties:
                  alwaysOn:
                    description: The cost if every workload ran at its peak all the time.
                    type: number
                  current:
                    description: The cost of today's nodes, where each matches a node type.
                    type: number
                type: object
              demand:
                description: The demand that was sized.
                properties:
                  workloads:
                    description: The number of workloads, DaemonSets included.
                    type: integer
                  tasks:
                    description: The number of pods placed over the timeline.
                    type: integer
                  peak:
                    description: The highest total demand for each resource, without DaemonSets.
                    additionalProperties:
                      type: string
                    type: object
                  coveragePercent:
                    description: The share of the lookback for which Prometheus had data.
                    type: number
                required:
                - workloads
                - tasks
                - peak
                type: object
              backtest:
                description: How a fleet sized without the last period would have fared in it. Needs three periods
                  of history.
                properties:
                  nodes:
                    description: The number of nodes that the earlier periods alone call for.
                    type: integer
                  cost:
                    description: Their cost.
                    type: number
                  slots:
                    description: The observed slots of the last period.
                    type: integer
                  missedSlots:
                    description: The slots in which those nodes would not have held the demand, with their headroom
                      kept free.
                    type: integer
                  missedPercent:
                    description: The same, as a share of the slots.
                    type: number
                required:
                - nodes
                - cost
                - slots
                - missedSlots
                - missedPercent
                type: object
              warnings:
                description: What to check before spending money.
                items:
                  properties:
                    reason:
                      description: The kind of warning, as one word.
                      type: string
                    message:
                      description: What may make the answer wrong, and what to do about it.
                      type: string
                  required:
                  - reason
                  - message
                  type: object
                type: array
            type: object
            default:
              observedGeneration: -1
        required:
        - apiVersion
        - kind
        - spec
        type: object
