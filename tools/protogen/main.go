// Protogen writes NAME.pb.go beside NAME.proto, and needs nothing but Go. It runs in its own
// folder and takes the file's path from the top of the repository:
//
//	//go:generate go run -C ../../tools/protogen . internal/example/name.proto
package main

import (
	"context"
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/bufbuild/protocompile"
	gengo "google.golang.org/protobuf/cmd/protoc-gen-go/internal_gengo"
	"google.golang.org/protobuf/compiler/protogen"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"
)

const repository = "../.."

func main() {
	for _, path := range os.Args[1:] {
		if err := generate(path); err != nil {
			log.Fatal(err)
		}
	}
}

func generate(path string) error {
	compiler := protocompile.Compiler{
		Resolver:       &protocompile.SourceResolver{ImportPaths: []string{repository}},
		SourceInfoMode: protocompile.SourceInfoStandard,
	}
	files, err := compiler.Compile(context.Background(), path)
	if err != nil {
		return err
	}
	plugin, err := protogen.Options{}.New(&pluginpb.CodeGeneratorRequest{
		FileToGenerate: []string{path},
		Parameter:      proto.String("paths=source_relative"),
		ProtoFile:      []*descriptorpb.FileDescriptorProto{protodesc.ToFileDescriptorProto(files[0])},
	})
	if err != nil {
		return err
	}
	gengo.GenerateFile(plugin, plugin.FilesByPath[path])
	response := plugin.Response()
	if response.Error != nil {
		return errors.New(response.GetError())
	}
	source := response.GetFile()[0]
	return os.WriteFile(filepath.Join(repository, source.GetName()), []byte(source.GetContent()), 0o644)
}
