package jq

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/itchyny/gojq"

	"stowage/internal/input/wire"
	"stowage/quantity"
)

// computedDigits is as many digits as a float64 always holds, so 0.7 + 0.1 comes out as 0.8.
const computedDigits = 15

// AppendJSON appends an output to b. A number that the program computed with fractions is
// rounded to the nearest 15 digits; any other keeps all of its digits. It fails with
// ErrLimit once b is longer than maxBytes or v nests too deeply, and on a number that is not finite.
func AppendJSON(b []byte, v any, maxBytes int) ([]byte, error) { return appendJSON(b, v, maxBytes, 0) }

func appendJSON(b []byte, v any, maxBytes, depth int) (_ []byte, err error) {
	if depth > maxDepth {
		return b, fmt.Errorf("an output is %w of %d levels of nesting", ErrLimit, maxDepth)
	}
	switch v := v.(type) {
	case nil:
		b = append(b, "null"...)
	case bool:
		b = strconv.AppendBool(b, v)
	case int:
		b = strconv.AppendInt(b, int64(v), 10)
	case *big.Int:
		b = v.Append(b, 10)
	case json.Number:
		b = append(b, v...)
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return b, errors.New("an output holds a number that is not finite")
		}
		if v == 0 {
			v = 0 // and not -0
		}
		b = strconv.AppendFloat(b, v, 'g', computedDigits, 64)
	case string:
		b = wire.AppendText(b, v)
	case []any:
		b = append(b, '[')
		for _, element := range v {
			if b, err = appendJSON(wire.AppendComma(b), element, maxBytes, depth+1); err != nil {
				return b, err
			}
		}
		b = append(b, ']')
	case map[string]any:
		b = append(b, '{')
		for _, name := range slices.Sorted(maps.Keys(v)) {
			b = append(wire.AppendText(wire.AppendComma(b), name), ':')
			if b, err = appendJSON(b, v[name], maxBytes, depth+1); err != nil {
				return b, err
			}
		}
		b = append(b, '}')
	}
	if len(b) > maxBytes {
		return b, fmt.Errorf("the outputs are %w of %d bytes", ErrLimit, maxBytes)
	}
	return b, nil
}

// toQuantity is the function `quantity`: "500m" gives 0.5. Numbers and null pass.
func toQuantity(v any, _ []any) any {
	text, isText := v.(string)
	if !isText {
		if kind := gojq.TypeOf(v); kind != "number" && kind != "null" {
			return fmt.Errorf("quantity cannot be applied to %s", gojq.Preview(v))
		}
		return v
	}
	q, err := quantity.Parse(text)
	if err != nil {
		return fmt.Errorf("quantity of %s: %w", gojq.Preview(v), err)
	}
	return json.Number(q.String())
}

// fromDate is `fromdate`, which here also takes fractions of a second, as logs write them.
func fromDate(v any, _ []any) any {
	text, _ := v.(string)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse("2006-01-02T15:04:05Z0700", text)
	}
	if err != nil {
		return fmt.Errorf("fromdate: %s is not a time such as 2026-03-02T09:30:00Z", gojq.Preview(v))
	}
	return float64(t.Unix()) + float64(t.Nanosecond())/1e9
}
