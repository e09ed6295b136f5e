version: "2"

run:
  build-tags: [real, chaos, browser, deploy]
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilerr
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: context-keys-type
        - name: dot-imports
        - name: error-return
        - name: error-strings
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-naming
  exclusions:
    presets: [std-error-handling] # Close, Flush, Fprint and os.Remove
    rules:
      # Doc comments are required on the public API; elsewhere, only where they say something.
      - path: '(^|/)(internal|cmd|bench|examples|test|deploy|api)/'
        linters: [revive]
        text: 'exported: exported .* should have comment'
      # Released names that users have no need of are deprecated in these words. The project goes on using them.
      - path-except: '(^|/)examples/'
        linters: [staticcheck]
        text: 'SA1019: .* Only Stowage itself needs'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [stowage]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
