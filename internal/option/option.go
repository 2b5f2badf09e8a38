// Package option reads the options of a job from the tags of its struct, so that each is declared
// once. Package job fills in defaults and checks values by them, the command makes its flags from
// them, and planning finds the options that hold paths.
//
// The tags of a field are:
//
//	json     the option's name; its flag has dashes for the underscores
//	flag     another name for the flag, or "-" for none
//	short    the flag's one-letter form
//	heading  the section of the help that lists the flag
//	help     the flag's description, with the name of its value in braces
//	kinds    the kinds of job that have the option; without this tag, all do
//	default  the value of an option that is not set
//	words    the values that a text may have
//	range    the least and greatest number, as "1 1000", or "share" for above 0 and at most 1
//	path     for an option that names files or folders: "read", "write", or "base" for a prefix of names
//	several  the list field that takes this field's place when the flag repeats
//	follows  "true" if a job must have the same value as the earlier results that it compares with
package option

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// An Option is one field of the struct S.
type Option[S any] struct {
	// Name is the option's key in JSON.
	Name string
	// Flag has no leading dashes. It is empty for an option without a flag.
	Flag, Short   string
	Heading, Help string
	Kinds, Words  []string
	Default       string
	// Path is empty unless the option names files or folders.
	Path    string
	Follows bool

	bounds  string
	field   int
	several string
}

// Of lists the options of S in the order of its fields.
func Of[S any]() []Option[S] {
	options, ok := parsed.Load(reflect.TypeFor[S]())
	if !ok {
		options = readTags[S]()
		parsed.Store(reflect.TypeFor[S](), options)
	}
	return slices.Clone(options.([]Option[S]))
}

// parsed holds the options of each type, since every command asks for them.
var parsed sync.Map

func readTags[S any]() []Option[S] {
	var options []Option[S]
	for field := range reflect.TypeFor[S]().Fields() {
		tag := field.Tag.Get
		name, _, _ := strings.Cut(tag("json"), ",")
		o := Option[S]{
			Name: name, Flag: tag("flag"), Short: tag("short"), Heading: tag("heading"),
			Help:  strings.NewReplacer("{", "`", "}", "`").Replace(tag("help")),
			Kinds: strings.Fields(tag("kinds")), Words: strings.Fields(tag("words")), Default: tag("default"),
			Path: tag("path"), Follows: tag("follows") == "true",
			bounds: tag("range"), field: field.Index[0], several: tag("several"),
		}
		switch o.Flag {
		case "":
			o.Flag = strings.ReplaceAll(name, "_", "-")
		case "-":
			o.Flag = ""
		}
		options = append(options, o)
	}
	return options
}

// AppliesTo reports whether any of the kinds has the option.
func (o Option[S]) AppliesTo(kinds ...string) bool {
	return len(o.Kinds) == 0 || slices.ContainsFunc(kinds, func(kind string) bool { return slices.Contains(o.Kinds, kind) })
}

func (o Option[S]) in(s *S) reflect.Value { return reflect.ValueOf(s).Elem().Field(o.field) }

// list returns the field that holds the values of a repeated flag, or nil if there is none.
func (o Option[S]) list(s *S) *[]string {
	if o.several == "" {
		return nil
	}
	return reflect.ValueOf(s).Elem().FieldByName(o.several).Addr().Interface().(*[]string)
}

// IsSet reports whether s gives the option a value.
func (o Option[S]) IsSet(s *S) bool {
	field := o.in(s)
	if list := o.list(s); list != nil && len(*list) > 0 {
		return true
	}
	if field.Kind() == reflect.Slice {
		return field.Len() > 0
	}
	return !field.IsZero()
}

// Value returns the option's value in s. For an optional value that is unset, it returns the zero value.
func (o Option[S]) Value(s *S) any {
	field := o.in(s)
	switch {
	case field.Kind() != reflect.Pointer:
		return field.Interface()
	case field.IsNil():
		return reflect.Zero(field.Type().Elem()).Interface()
	}
	return field.Elem().Interface()
}

// Copy gives the option the value that it has in another struct.
func (o Option[S]) Copy(to, from *S) { o.in(to).Set(o.in(from)) }

// Repeats reports whether the flag may be given more than once.
func (o Option[S]) Repeats() bool { return o.several != "" || o.in(new(S)).Kind() == reflect.Slice }

// RefusesZero reports whether a user who types 0 or "" must be told that it is no value. In the
// struct it would ask for the default.
func (o Option[S]) RefusesZero() bool {
	if o.in(new(S)).Kind() == reflect.Pointer {
		return false
	}
	return o.Default != "" || o.bounds != "" && !strings.HasPrefix(o.bounds, "0 ")
}

// Set gives the option a value from its text, or adds one if the option repeats.
func (o Option[S]) Set(s *S, text string) error {
	field := o.in(s)
	if list := o.list(s); list != nil && o.IsSet(s) {
		if len(*list) == 0 {
			*list = []string{field.String()}
			field.SetZero()
		}
		*list = append(*list, text)
		return nil
	}
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	return parse(field.Addr().Interface(), text)
}

func parse(variable any, text string) (err error) {
	switch v := variable.(type) {
	case encoding.TextUnmarshaler:
		err = v.UnmarshalText([]byte(text))
	case *string:
		*v = text
	case *[]string:
		*v = append(*v, text)
	case *bool:
		*v, err = strconv.ParseBool(text)
	case *float64:
		*v, err = strconv.ParseFloat(text, 64)
	case *uint64:
		*v, err = strconv.ParseUint(text, 0, 64)
	case *int:
		var n int64
		n, err = strconv.ParseInt(text, 0, 0)
		*v = int(n)
	default:
		err = fmt.Errorf("an option of type %T cannot be set from text", variable)
	}
	return err
}

// Resolve fills in the default if the option is not set, and checks its value.
func (o Option[S]) Resolve(s *S) error {
	if !o.IsSet(s) {
		if o.Default == "" {
			return nil
		}
		return o.Set(s, o.Default)
	}
	switch value := o.Value(s).(type) {
	case string:
		if len(o.Words) > 0 && !slices.Contains(o.Words, value) {
			return fmt.Errorf("--%s %q: choose one of %s", o.Flag, value, strings.Join(o.Words, ", "))
		}
	case float64:
		if o.bounds == "share" && !(value > 0 && value <= 1) {
			return fmt.Errorf("--%s %v: must be above 0 and at most 1, such as 0.8", o.Flag, value)
		}
	default:
		return o.checkRange(s)
	}
	return nil
}

// checkRange checks a whole number. Its range is written as its values are, so a size has units.
func (o Option[S]) checkRange(s *S) error {
	least, greatest, bounded := strings.Cut(o.bounds, " ")
	if !bounded {
		return nil
	}
	var low, high S
	if o.Set(&low, least) != nil || o.Set(&high, greatest) != nil {
		return fmt.Errorf("--%s has the malformed range %q", o.Flag, o.bounds)
	}
	number := func(of *S) int64 { return reflect.Indirect(o.in(of)).Int() }
	if number(s) < number(&low) || number(s) > number(&high) {
		return fmt.Errorf("--%s %v: must be from %s to %s", o.Flag, o.Value(s), least, greatest)
	}
	return nil
}

// Paths returns the variables in s that hold the option's names of files, if it is a path. It
// copies a list first, so that changing them does not change a copy of s.
func (o Option[S]) Paths(s *S) (paths []*string) {
	if o.Path == "" || !o.IsSet(s) {
		return nil
	}
	switch field := o.in(s).Addr().Interface().(type) {
	case *string:
		paths = append(paths, field)
	case *[]string:
		*field = slices.Clone(*field)
		for i := range *field {
			paths = append(paths, &(*field)[i])
		}
	default:
		// A list of structs has its paths in their field Path.
		list := o.in(s)
		list.Set(reflect.AppendSlice(reflect.Zero(list.Type()), list))
		for i := range list.Len() {
			paths = append(paths, list.Index(i).FieldByName("Path").Addr().Interface().(*string))
		}
	}
	return paths
}
