// Package protobuf turns a Protobuf message, as a Schema Registry's serializer writes it, into
// JSON. Schemas are compiled by github.com/bufbuild/protocompile.
//
// The JSON differs from Protobuf's own mapping, so that sizes can be read from it: fields have
// the names of the .proto file, a field at its default is present, and 64-bit integers,
// durations (in seconds) and decimals are numbers.
package protobuf

import (
	"context"
	"embed"
	"fmt"
	"strings"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	// Confluent's serializers take these for granted, and register no reference to them.
	_ "google.golang.org/genproto/googleapis/type/calendarperiod"
	_ "google.golang.org/genproto/googleapis/type/color"
	_ "google.golang.org/genproto/googleapis/type/date"
	_ "google.golang.org/genproto/googleapis/type/datetime"
	_ "google.golang.org/genproto/googleapis/type/dayofweek"
	_ "google.golang.org/genproto/googleapis/type/decimal"
	_ "google.golang.org/genproto/googleapis/type/expr"
	_ "google.golang.org/genproto/googleapis/type/fraction"
	_ "google.golang.org/genproto/googleapis/type/interval"
	_ "google.golang.org/genproto/googleapis/type/latlng"
	_ "google.golang.org/genproto/googleapis/type/money"
	_ "google.golang.org/genproto/googleapis/type/month"
	_ "google.golang.org/genproto/googleapis/type/phone_number"
	_ "google.golang.org/genproto/googleapis/type/postaladdress"
	_ "google.golang.org/genproto/googleapis/type/quaternion"
	_ "google.golang.org/genproto/googleapis/type/timeofday"

	"stowage/internal/remote/source/registry"
)

// builtin declares the field numbers of Confluent's own two files, which are taken for granted too.
//
//go:embed builtin
var builtin embed.FS

// rootFile names the registered text in errors.
const rootFile = "(schema)"

// A Decoder reads the messages of one .proto file. It is safe for concurrent use.
type Decoder struct{ file protoreflect.FileDescriptor }

// Compile reads no file: imports come from the schema's references, or are well known.
func Compile(schema registry.Schema) (*Decoder, error) {
	texts := map[string]string{rootFile: schema.Text}
	for _, reference := range schema.References {
		texts[reference.Name] = reference.Text
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(
		func(path string) (protocompile.SearchResult, error) {
			if text, found := texts[path]; found {
				return protocompile.SearchResult{Source: strings.NewReader(text)}, nil
			}
			if file, err := builtin.Open("builtin/" + path); err == nil {
				return protocompile.SearchResult{Source: file}, nil
			}
			if !strings.HasPrefix(path, "google/type/") {
				return protocompile.SearchResult{}, fmt.Errorf("the schema has no reference for its import %q", path)
			}
			file, err := protoregistry.GlobalFiles.FindFileByPath(path)
			return protocompile.SearchResult{Desc: file}, err
		}))}
	files, err := compiler.Compile(context.Background(), rootFile)
	if err != nil {
		return nil, err
	}
	return &Decoder{files[0]}, nil
}
