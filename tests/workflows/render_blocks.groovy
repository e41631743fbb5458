// Evaluate pieces of Nextflow processes, with stand-ins for the variables that the engine gives them.
// In: a JSON list of {code, variables, ext}. Out: a JSON list of what each code returned.
import groovy.json.JsonOutput
import groovy.json.JsonSlurperClassic

def values = new JsonSlurperClassic().parseText(System.in.getText("UTF-8")).collect { piece ->
    def shell = new GroovyShell(new Binding(piece.variables))
    def ext = piece.ext.collectEntries { name, code -> [name, shell.evaluate(code)] }
    shell.setVariable('task', [cpus: 2, memory: new Expando(toMega: { 4096L }), ext: ext])
    def value = shell.evaluate(piece.code)
    value instanceof GString ? value.toString() : value
}
println JsonOutput.toJson(values)
