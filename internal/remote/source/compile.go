//go:build !demo

package source

import (
	"stowage/config"
	"stowage/internal/remote/source/avro"
	"stowage/internal/remote/source/protobuf"
	"stowage/internal/remote/source/registry"
)

func (s *schemas) compile(into *schema, text registry.Schema) error {
	if s.format == config.FormatProtobuf {
		whole, err := protobuf.Compile(text)
		into.whole, into.selected = whole, whole
		return err
	}
	whole, err := avro.Compile(text)
	into.whole, into.selected = whole, whole
	if err == nil && s.paths != nil {
		into.selected = whole.Select(s.paths)
	}
	return err
}
