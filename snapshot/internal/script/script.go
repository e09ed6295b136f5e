// Package script holds the Lua scripts that read and write a snapshot atomically. A client
// sends a script again after a timeout, so each is safe to run twice.
package script

import (
	"context"
	_ "embed" // the scripts
	"encoding/binary"

	"github.com/redis/go-redis/v9"
)

var (
	//go:embed claim.lua
	claimSource string
	//go:embed save.lua
	saveSource string

	claimScript = redis.NewScript(claimSource)
	saveScript  = redis.NewScript(saveSource)
	// A script and not MULTI, in which a full Redis refuses even reads.
	listScript = redis.NewScript(`
local fields = redis.call('HKEYS', KEYS[1])
fields[#fields + 1] = redis.call('HMGET', KEYS[1], 'head')[1] or ''
return fields`)
)

// packBytes is the size from which a pack takes no more values. Packs keep a save of any
// number of fields within the 3,999 arguments of ElastiCache Serverless, up to 30 GiB.
const packBytes = 8 << 20

// An Answer is the outcome of a script that ran.
type Answer string

const (
	OK     Answer = "ok"
	Moved  Answer = "moved"  // the head is not the one that the claimant read
	Fenced Answer = "fenced" // the token is another's
	Gone   Answer = "gone"   // the hash is not what the save starts from
)

// List returns the head's frame and the names of all the fields, as of one instant.
func List(ctx context.Context, client redis.Scripter, key string) (head []byte, fields []string, err error) {
	values, err := listScript.Run(ctx, client, []string{key}).StringSlice()
	if err != nil {
		return nil, nil, err
	}
	last := len(values) - 1
	return []byte(values[last]), values[:last], nil
}

// Claim makes token the owner of a snapshot, if its head is still the one given. A corrupt
// snapshot is first renamed to corruptKey.
func Claim(ctx context.Context, client redis.Scripter, key, corruptKey, token string, head []byte, corrupt bool) (Answer, error) {
	answer, err := claimScript.Run(ctx, client, []string{key, corruptKey}, token, head, corrupt).Text()
	return Answer(answer), err
}

// A Save moves a snapshot from the head Base to Head, if Token is its owner. With the two
// heads equal it only checks.
type Save struct {
	Key, Token string
	Base, Head []byte
	Fields     int64 // that the hash must have afterwards
	Replace    bool  // delete every field first
	Deletes    []string
	Sets       []Field
}

// A Field is one field of the hash.
type Field struct {
	Name  string
	Value []byte
}

func (s *Save) Run(ctx context.Context, client redis.Scripter) (Answer, error) {
	arguments := []any{s.Token, s.Base, s.Head, s.Fields, s.Replace, len(s.Deletes)}
	var pack []byte
	put := func(value []byte) {
		if len(pack) >= packBytes {
			arguments, pack = append(arguments, pack), nil
		}
		pack = append(binary.BigEndian.AppendUint32(pack, uint32(len(value))), value...)
	}
	for _, name := range s.Deletes {
		put([]byte(name))
	}
	for _, field := range s.Sets {
		put([]byte(field.Name))
		put(field.Value)
	}
	arguments = append(arguments, pack)
	answer, err := saveScript.Run(ctx, client, []string{s.Key}, arguments...).Text()
	return Answer(answer), err
}
