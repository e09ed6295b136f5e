// Package script holds the Lua scripts that read and write a snapshot atomically. A client
// sends a script again after a timeout, so each is safe to run twice.
package script

import (
	"context"
	_ "embed" // the scripts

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
	peekScript = redis.NewScript(`
local stored = redis.call('HMGET', KEYS[1], 'owner', 'head')
return {stored[2] or '', redis.call('HLEN', KEYS[1]) - (stored[1] and 1 or 0)}`)
)

// An Answer is the outcome of a script that ran.
type Answer string

const (
	OK     Answer = "ok"
	Moved  Answer = "moved"  // the head is not the one that the claimant read
	Fenced Answer = "fenced" // the token is another's
	Gone   Answer = "gone"   // the hash is not what the save starts from
)

// Peek returns the head's frame, and the number of fields other than the owner.
func Peek(ctx context.Context, client redis.Scripter, key string) (head []byte, fields int64, err error) {
	values, err := peekScript.Run(ctx, client, []string{key}).Slice()
	if err != nil {
		return nil, 0, err
	}
	text, _ := values[0].(string)
	fields, _ = values[1].(int64)
	return []byte(text), fields, nil
}

// A Claim makes Token the owner of a snapshot, if its head is still Head.
type Claim struct {
	Key, CorruptKey string
	Token           string
	Head            []byte
	Corrupt         bool // first rename the snapshot to CorruptKey
}

func (c Claim) Run(ctx context.Context, client redis.Scripter) (Answer, error) {
	answer, err := claimScript.Run(ctx, client, []string{c.Key, c.CorruptKey}, c.Token, c.Head, c.Corrupt).Text()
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
	for _, name := range s.Deletes {
		arguments = append(arguments, name)
	}
	for _, field := range s.Sets {
		arguments = append(arguments, field.Name, field.Value)
	}
	answer, err := saveScript.Run(ctx, client, []string{s.Key}, arguments...).Text()
	return Answer(answer), err
}
